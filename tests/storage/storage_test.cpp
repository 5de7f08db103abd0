#include <functional>
#include <numeric>
#include <set>
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/core/history/chains.hpp>
#include <warpkit/kernel/holding.hpp>
#include <warpkit/kernel/pending.hpp>
#include <warpkit/random/random.hpp>
#include <warpkit/storage/bucket.hpp>
#include <warpkit/storage/calendar.hpp>

namespace {

using namespace warpkit;
using namespace warpkit::detail;
using Plain = Event<8>;

Plain event_at(Stamp time, LpId sender, std::uint64_t count, LpId target = 0) {
  Plain event{};
  event.key = {time, make_tie(0, 0, sender), count * one_send};
  event.target = target;
  return event;
}

/// Pops the earliest event and pushes `births(step)` later ones, against a std::set.
template <class Time>
void hold(
    std::size_t population, const std::function<Time(Random&, int)>& delay,
    const std::function<int(int)>& births = [](int) { return 1; }) {
  Arena arena;
  Calendar<Plain> calendar(arena, TimeScale(std::integral<Time>));
  std::set<Key> model;
  Random random(population);
  std::uint64_t count = 0;
  const auto push = [&](Time time) {
    const Plain event = event_at(to_stamp(std::max<Time>(0, time)), random.integer(1000U), count++);
    model.insert(event.key);
    calendar.push(event);
  };
  while (model.size() < population) push(delay(random, 0));
  bool in_order = true;
  for (int step = 0; step < 30000 && !model.empty(); ++step) {
    calendar.peek();
    const Key key = calendar.pop().key;
    in_order = in_order && key == *model.begin();
    model.erase(key);
    for (int i = births(step); i > 0; --i) push(to_time<Time>(key.time) + delay(random, step));
    if (step == 20000) {
      const auto odd = [](const Key& other) { return other.count() % 2 == 1; };
      calendar.remove_if([&](const EventHeader& event) { return odd(event.key); });
      std::erase_if(model, odd);
    }
  }
  CHECK(in_order);
  CHECK(calendar.size() == model.size());
  std::set<Key> left;
  calendar.for_each([&](const Plain& event) { left.insert(event.key); });
  CHECK((left == model));
}

TEST_CASE("the calendar pops in key order whatever the delays") {
  for (const std::size_t population : {1U, 40U, 6000U}) {
    CAPTURE(population);
    hold<double>(population, [](Random& random, int) { return random.exponential(1.0); });
    hold<double>(population, [](Random&, int) { return 0.0; });
    hold<double>(population, [](Random& random, int) {
      return random.exponential(random.bernoulli(0.9) ? 1e-3 : 1e3);
    });
    hold<double>(population, [](Random& random, int) {
      return random.bernoulli(0.001) ? 1e300 : random.uniform();
    });
    hold<double>(population, [](Random& random, int step) {
      return random.exponential(step < 9000 ? 1e-200 : 1e9);
    });
    hold<double>(population, [](Random& random, int step) {
      return random.exponential(step < 9000 ? 1e4 : 1e-4);
    });
    hold<std::int64_t>(population,
                       [](Random& random, int) { return random.integer(std::int64_t{3}); });
    hold<std::int64_t>(population,
                       [](Random& random, int) { return std::int64_t{1} << random.integer(46); });
  }
}

TEST_CASE("the calendar takes events from the past, as rollbacks return them") {
  hold<double>(500, [](Random& random, int) { return random.normal(1, 3); });
}

TEST_CASE("the calendar follows a population that grows and dies out") {
  hold<double>(
      8, [](Random& random, int) { return random.exponential(1.0); },
      [](int step) { return step < 8000 ? 2 : 0; });
}

bool sorts(const std::vector<Plain>& events, Stamp latest) {
  const std::size_t count = events.size();
  std::vector<SortItem> items(2 * count);
  for (std::size_t i = 0; i < count; ++i) items[i] = {events[i].key.time, &events[i]};
  KeySort::sort(items.data(), &items[count], count, 0, latest);
  for (std::size_t i = 1; i < count; ++i) {
    if (items[i].event->key < items[i - 1].event->key) return false;
  }
  std::set<const EventHeader*> kept;
  for (std::size_t i = 0; i < count; ++i) kept.insert(items[i].event);
  return kept.size() == count;
}

TEST_CASE("keys are sorted whatever their number and however many words they share") {
  Random random(5);
  for (const std::size_t count : {9U, 16U, 17U, 79U, 80U, 81U, 160U, 161U, 700U, 5000U}) {
    for (const std::uint64_t times : {1ULL, 3ULL, 300ULL, 1ULL << 17U, 1ULL << 62U}) {
      for (const LpId senders : {1U, 50U, 1U << 20U}) {
        std::vector<Plain> events;
        events.reserve(count);
        for (std::uint64_t i = 0; i < count; ++i)
          events.push_back(
              event_at(random.integer(times), random.integer(senders), random() >> 16U));
        events.back().key.time = times - 1;
        CHECK_MESSAGE(sorts(events, times - 1), count, " keys, ", times, " times, ", senders,
                      " senders");
      }
    }
  }
}

TEST_CASE("keys about a tick apart are sorted whatever their depths and senders") {
  Random random(6);
  for (const std::uint64_t count : {9U, 100U, 1401U, 70000U}) {
    for (const std::uint64_t times : {count / 8 + 1, count, 4 * count}) {
      for (const std::uint32_t depths : {1U, 3U}) {
        std::vector<Plain> events;
        for (std::uint64_t i = 0; i < count; ++i) {
          Plain& event = events.emplace_back(event_at(random.integer(times), 0, count - i));
          event.key.tie = make_tie(random.integer(depths), 0, 7 + random.integer(40U));
        }
        CHECK_MESSAGE(sorts(events, times - 1), count, " keys, ", times, " times, ", depths,
                      " depths");
      }
    }
  }
}

TEST_CASE("a group of keys that was sorted again is not taken for part of the next") {
  // Rollbacks make equal keys. These end as the word 9, which is also the rank of the later two.
  std::vector<Plain> events(9, event_at(1, 0, 0));
  for (Plain& event : events) event.key = with_tag(event.key, 9);
  for (const LpId sender : {2U, 1U}) events.push_back(event_at(Stamp{1} << 40U, sender, 0));
  CHECK(sorts(events, Stamp{1} << 40U));
}

TEST_CASE("a run of the calendar ends before its bound, and takes in what falls within it") {
  Arena arena;
  Calendar<Plain> calendar(arena, TimeScale(true));
  for (const Stamp time : {10U, 20U, 30U, 40U}) calendar.push(event_at(time, 0, 0));
  calendar.peek();
  calendar.pop();
  CHECK(calendar.begin_burst(Key::at(40), 9).time == 30);
  calendar.push(event_at(25, 0, 0));
  std::vector<Stamp> times;
  while (calendar.in_burst()) times.push_back(calendar.pop_in_burst().key.time);
  CHECK(times == std::vector<Stamp>{20, 25, 30});
  CHECK(calendar.size() == 1);
}

TEST_CASE("a run of the calendar takes in nothing that follows its last event") {
  Arena arena;
  Calendar<Plain> calendar(arena, TimeScale(true));
  for (const Stamp time : {10U, 20U, 40U, 50U}) calendar.push(event_at(time, 0, 0));
  calendar.peek();
  calendar.pop();
  CHECK(calendar.begin_burst(Key::at(30), 9).time == 20);
  calendar.push(event_at(45, 0, 0));
  calendar.push(event_at(35, 0, 0));
  CHECK(calendar.pop_in_burst().key.time == 20);
  CHECK(!calendar.in_burst());
  calendar.push(event_at(33, 0, 0));
  CHECK(!calendar.in_burst());
  CHECK(calendar.peek()->key.time == 33);
}

TEST_CASE("the calendar gives its chunks back") {
  Arena arena;
  Calendar<Plain> calendar(arena, TimeScale(false));
  for (std::uint64_t i = 0; i < 5000; ++i)
    calendar.push(event_at(to_stamp(static_cast<double>(i * i)), 0, i));
  CHECK(arena.usage().pooled >= 5000 * sizeof(Plain));
  while (calendar.peek() != nullptr) calendar.pop();
  CHECK(arena.usage().pooled == 0);
}

TEST_CASE("a log entry keeps its number, and dropped chunks are reused") {
  Arena arena;
  Log<std::uint64_t> log(arena);
  for (int round = 0; round < 20; ++round) {
    for (int i = 0; i < 30000; ++i) {
      *log.room() = log.end();
      log.append();
    }
    std::uint64_t expected = log.begin();
    log.drop_before(log.pass_while(log.begin(), log.end(), [&](std::uint64_t entry) {
      return entry == expected++ && entry < log.end() - 7;
    }));
    REQUIRE(log.size() == 7);
    CHECK(log[log.end() - 1] == log.end() - 1);
  }
  CHECK(arena.usage().reserved < 35000 * sizeof(std::uint64_t));
}

TEST_CASE("a tombstone cancels its own event once, and no other") {
  Tombstones tombstones;
  for (std::uint64_t i = 0; i < 3000; ++i) {
    Plain anti = event_at(5, 1, i);
    anti.identity = 7 | anti_bit;
    tombstones.add(anti);
  }
  int right = 0;
  for (std::uint64_t i = 0; i < 3000; ++i) {
    Plain event = event_at(5, 1, i * 7 % 3000);
    const bool replacement = tombstones.remove(event);
    event.identity = 7;
    right += !replacement && tombstones.remove(event) && !tombstones.remove(event) ? 1 : 0;
  }
  CHECK(right == 3000);
  CHECK(tombstones.size() == 0);
}

TEST_CASE("scatter places each event once, and leaves no claim unwritten before a slow one") {
  std::vector<int> events(1000);
  std::iota(events.begin(), events.end(), 1);
  std::vector<int> places(events.size());
  std::size_t claimed = 0;
  int slow = 0;
  scatter<int>(
      events, [&](int event) { return event % 250 < 2 ? nullptr : &places[claimed++]; },
      [](int& place, int event) { place = event; },
      [&](int event) {
        CHECK(std::ranges::find(places, 0) - places.begin() == event - 1);
        places[claimed++] = event;
        ++slow;
      });
  CHECK(slow == 8);
  CHECK(places == events);
}

TEST_CASE("HeldEvents finds the earliest event, and the one that an anti-event cancels") {
  Arena arena;
  HeldEvents<Plain> held(arena);
  for (const Stamp time : {5U, 2U, 9U, 4U}) held.add(event_at(time, 0, 0));
  CHECK(held.first()->key.time == 2);
  CHECK(held.take(held.find(event_at(5, 0, 0))).key.time == 5);
  CHECK(held.find(event_at(4, 0, 0)) != nullptr);
  CHECK(held.find(event_at(5, 0, 0)) == nullptr);
}

}  // namespace
