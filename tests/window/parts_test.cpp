// The parts of the window engine that know no model.
#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/core/hash_table_prefetch.hpp>
#include <warpkit/random/random.hpp>
#include <warpkit/window/lp_order.hpp>
#include <warpkit/window/planner.hpp>
#include <warpkit/window/queue.hpp>
#include <warpkit/window/team.hpp>

namespace window_parts_test {

using namespace warpkit;
using namespace warpkit::detail;

using Plain = Event<0>;

Plain event_at(Stamp time, std::uint32_t lp, std::uint64_t count) {
  return {{{time, make_tie(0, 0, static_cast<LpId>(count * 7 % 5)), count << 16U | 1U}, lp, lp},
          {}};
}

TEST_CASE_TEMPLATE("an interval of the grid ends where the next begins", Time, double,
                   std::int64_t) {
  constexpr TimeScale scale{std::same_as<Time, std::int64_t>};
  Random random(1, 0);
  for (const double width : {1.0, 3.0, 49.0, 550.0, 1e15}) {
    const Stamp origin = to_stamp(Time{17});
    const Grid grid(scale, origin, width);
    for (int i = 0; i < 1000; ++i) {
      const Stamp time = scale.after(origin, random.uniform(0, 1000) * width);
      const Stamp end = grid.end_of(time);
      REQUIRE(grid.number(end - 1) == grid.number(time));
      REQUIRE(grid.number(end) == grid.number(time) + 1);
      if (scale.integral() && width < 1e15) REQUIRE((end - origin) % Stamp(width) == 0);
    }
  }
  const Grid fine(scale, 0, scale.integral() ? 1 : 1e-300);
  CHECK(fine.end_of(to_stamp(Time(0x1.8p62))) == never);
}

TEST_CASE("the queue gives out each event in its window, from the ring and from beyond it") {
  Arena arena;
  WindowQueue<Plain> queue(arena, 64);
  queue.reset(Grid(TimeScale(true), 0, 10), 0, [](const Plain& /*event*/) {});
  Random random(2, 0);
  std::set<Key> pending;
  std::uint64_t count = 0;
  const auto add = [&](Stamp after) {
    const Plain event =
        event_at(after + random.integer(random.bernoulli(0.9) ? 100U : 100000U), 0, ++count);
    pending.insert(event.key);
    queue.push(std::span(&event, 1), lp_number);
  };
  for (int i = 0; i < 300; ++i) add(0);
  for (Stamp start = 0; !pending.empty();) {
    REQUIRE(queue.earliest() == *pending.begin());
    REQUIRE(queue.lower_bound() <= pending.begin()->time);
    start = std::max(start, queue.lower_bound());
    const Stamp end = std::min<Stamp>(queue.grid().end_of(start), start + 1 + random.integer(20U));
    queue.take(start, Key::at(end)).drain(queue.pool(), [&](const Plain& event) {
      REQUIRE(event.key.time < end);
      REQUIRE(pending.erase(event.key) == 1);
      if (count < 5000) add(end);
    });
    REQUIRE((pending.empty() || pending.begin()->time >= end));
    REQUIRE(queue.size() == pending.size());
    start = end;
  }
  CHECK(arena.usage().pooled == 0);
}

TEST_CASE("a block's events come LP by LP, and each LP's by key") {
  Random random(3, 0);
  LpOrder order;
  for (const std::uint32_t lps : {1U, 5U, 500U}) {
    for (const Stamp span : {Stamp{1}, Stamp{7}, Stamp{1} << 50U}) {
      for (const std::size_t count : {1U, 40U, 3000U}) {
        std::vector<Plain> events;
        for (std::size_t i = 0; i < count; ++i) {
          // Half of them are closer together than the sort's leading bits can tell.
          const Stamp offset = random() % (i % 2 == 0 ? span : std::min<Stamp>(span, 100));
          events.push_back(event_at(9 + offset, 100 + random.integer(lps), i));
          events.back().key.tie =
              make_tie(random.integer(3U), static_cast<std::uint8_t>(85 * random.integer(4U)),
                       random.integer(8U) << (i % 3 * 14));
        }
        const std::vector<std::span<const Plain>> slices{std::span(events).first(count / 3),
                                                         std::span(events).subspan(count / 3)};
        order.fit(lps);
        order.begin_window(9, 9 + span - 1);
        const auto items = order.sort<Plain>(slices, count, 100);
        std::set<LpId> done;
        for (std::size_t i = 1; i < count; ++i) {
          const EventHeader& before = *items[i - 1].event;
          const EventHeader& event = *items[i].event;
          REQUIRE((event.target == before.target ? before.key < event.key
                                                 : done.insert(before.target).second));
          REQUIRE(!done.contains(event.target));
        }
      }
    }
  }
}

TEST_CASE("any number of threads claim each block once, and find every event in its block") {
  Random random(4, 0);
  for (const std::uint32_t threads : {1U, 2U, 3U, 7U, 47U}) {
    const LpRange lps{5, 1000};
    Arena arena;
    Pool& pool = arena.pool(chunk_bytes);
    Team<Plain> team(threads, lps);
    team.divide(8);
    std::vector<Batch<Plain>> batches(threads);
    for (std::uint64_t round = 1; round <= 3; ++round) {
      std::uint64_t sent = 0;
      for (std::uint32_t thread = 0; thread < threads; ++thread) {
        Bucket<Plain> bucket;
        for (int i = random.integer(200); i > 0; --i)
          bucket.push(event_at(0, lps.first + random.integer(lps.size), sent++), pool);
        batches[thread].fill(std::move(bucket), pool, team.blocks());
        team.publish(thread, round, batches[thread]);
      }
      std::vector<Team<Plain>::Cursor> cursors(threads);
      std::set<std::uint32_t> claimed;
      std::set<std::uint64_t> found;
      std::size_t stolen = 0;
      for (std::set<std::uint32_t> finished; finished.size() < threads;) {
        const std::uint32_t thread = random.bernoulli(0.8) ? 0 : random.integer(threads);
        const auto block = team.claim(thread, round, cursors[thread]);
        if (!block) {
          finished.insert(thread);
          continue;
        }
        REQUIRE(claimed.insert(*block).second);
        stolen += *block / 8 != thread ? 1U : 0U;
        team.collect(*block, round, [&](std::span<const Plain> events) {
          for (const Plain& event : events) {
            REQUIRE(lp_number(event) - team.blocks().first_of(*block) < team.blocks().width());
            REQUIRE(team.blocks().of(event) == *block);
            REQUIRE(found.insert(event.key.count()).second);
          }
        });
      }
      CHECK(claimed.size() == 8 * threads);
      CHECK(found.size() == sent);
      CHECK((stolen > 0) == (threads > 1));
    }
  }
}

TEST_CASE("what a team keeps for each thread does not grow with the threads") {
  const auto bytes = [](std::uint32_t threads) {
    Team<Plain> team(threads, {1, 100 * threads});
    team.divide(8);
    return team.bytes_per_thread();
  };
  CHECK(bytes(128) == bytes(8));
}

TEST_CASE("the planner narrows a failed guess, and gives up when the windows are nearly empty") {
  WindowPlanner planner({.may_guess = true, .most_events = 1000});
  CHECK(!planner.begin({.events = 1000, .density = 100, .delays = ShortestDelays(0)}, 2));
  CHECK(!planner.begin({.events = 1000, .density = 1, .delays = ShortestDelays(1)}, 2));
  REQUIRE(planner.begin({.events = 1000, .density = 100, .delays = ShortestDelays(8)}, 2));
  CHECK(planner.guesses());
  CHECK(planner.width() == 7);
  planner.narrow_to(1);
  CHECK(planner.width() == 0.875);
  CHECK(planner.pays());
  planner.narrow_to(0.001);
  CHECK(!planner.pays());
}

TEST_CASE("windows that get a little shorter lose one block, and not half of them") {
  WindowPlanner planner({.promise = 1, .most_events = 1000});
  REQUIRE(planner.begin({.events = 1000, .density = 200}, 2));
  planner.review({.events = 20'000, .windows = 100, .seconds = 100 * 15e-6});
  planner.review({.events = 20'000, .windows = 100, .seconds = 100 * 15e-6});
  CHECK(planner.blocks_per_thread(32, 0) == 4);
  planner.review({.events = 20'000, .windows = 100, .seconds = 100 * 13e-6});
  CHECK(planner.blocks_per_thread(32, 0) == 3);
}

/// Of 300 delays of `least` + Exp(1).
ShortestDelays sample_of(double least, Random& random) {
  std::array<ShortestDelays, 2> halves;
  for (std::size_t i = 0; i < 300; ++i) halves[i % 2].add(least + random.exponential(1.0));
  halves[0].merge(halves[1]);
  return halves[0];
}

TEST_CASE("a survey tells a lookahead from delays that reach down to 0") {
  Random random(1, 0);
  WindowPlanner planner({.may_guess = true, .most_events = 1e9});
  int without = 0;
  int with = 0;
  int too_wide = 0;
  for (int survey = 0; survey < 1000; ++survey) {
    without += planner.begin({1000, 1e6, sample_of(0, random)}, 2) ? 1 : 0;
    with += planner.begin({1000, 1e6, sample_of(0.1, random)}, 2) ? 1 : 0;
    too_wide += planner.width() > 0.1 ? 1 : 0;
  }
  CHECK(without < 70);  // one in 24 is expected
  CHECK(with == 1000);
  CHECK(too_wide < 5);
}

TEST_CASE("only a large survey is believed if it has seen no send between LPs") {
  WindowPlanner planner({.may_guess = true, .most_events = 1000});
  CHECK(!planner.begin({.events = 1024, .density = 100}, 2));
  CHECK(planner.begin({.events = Survey::most_events, .density = 100}, 2));
}

TEST_CASE("a delay is an outlier only if windows of its width would hold too little work") {
  WindowPlanner planner({.may_guess = true, .most_events = 1000});
  REQUIRE(planner.begin({.events = 1000, .density = 100, .delays = ShortestDelays(8)}, 2));
  planner.review({.events = 7000, .windows = 10, .seconds = 1e-3, .least_delay = 0.01});
  planner.review({.events = 7000, .windows = 10, .seconds = 1e-3});
  CHECK(planner.is_outlier(0.01));
  CHECK(!planner.is_outlier(2));
  planner.narrow_to(8);
  CHECK(planner.width() == 7);
  for (int segment = 0; segment < 2; ++segment)
    planner.review({.events = 7000, .windows = 10, .seconds = 0.1});
  CHECK(!planner.is_outlier(0.01));
}

TEST_CASE("failures are rare while they come far apart") {
  RecoveryCosts failures;
  failures.set_copy_seconds(1e-3);
  CHECK(std::isinf(failures.mean_distance()));
  for (int failure = 0; failure < 20; ++failure) {
    failures.ran(0.02);
    failures.failed(1e-4);
    REQUIRE(failures.failures_are_rare());
  }
  CHECK(failures.mean_distance() == doctest::Approx(0.02));
  CHECK(failures.is_costly());
  RecoveryCosts cheap = failures;
  cheap.set_copy_seconds(1e-5);
  CHECK(!cheap.is_costly());
  for (int failure = 0; failure < 8; ++failure) {
    failures.ran(1e-4);
    failures.failed(1e-4);
  }
  CHECK(!failures.failures_are_rare());
}

TEST_CASE("copies take 1% of the time, or more where failures are expected") {
  RecoveryCosts costs;
  costs.set_copy_seconds(1e-3);
  CHECK(costs.seconds_until_copy() == doctest::Approx(0.1));
  costs.ran(0.019);
  costs.failed(1e-4);
  costs.copied();
  costs.ran(1e-3);
  CHECK(costs.seconds_until_copy() == doctest::Approx(std::sqrt(2 * 1e-3 * 0.02) - 1e-3));
  costs.copied();
  CHECK(costs.seconds_until_copy() == doctest::Approx(std::sqrt(2 * 1e-3 * 0.02)));
}

TEST_CASE("the planner bounds a window's events, unless they share a time") {
  WindowPlanner planner({.promise = 1000, .most_events = 1000});
  REQUIRE(planner.begin({.events = 1000, .density = 100}, 2));
  CHECK(!planner.guesses());
  CHECK(planner.width() == 20);
  planner.review({.events = 200000, .windows = 10, .seconds = 1e-3});
  CHECK(planner.width() == 2);
  planner.review({.events = 200000, .windows = 10, .seconds = 1e-3});
  CHECK(planner.width() == 2);
  for (int segment = 0; segment < 4; ++segment)
    planner.review({.events = 1000, .windows = 10, .seconds = 1e-4});
  CHECK(planner.width() == 1000);
}

struct WithTables {
  unsigned flag : 1;
  std::string name;
  std::unordered_map<int, double> jobs;
  const std::unordered_set<int> seen;
};
struct WithoutTables {
  std::map<int, double> jobs;
  std::vector<std::unordered_set<int>> seen;
};
static_assert(has_hash_table<WithTables>() && !has_hash_table<WithoutTables>());

TEST_CASE("the prefetch of a hash table finds its first node") {
  WithTables lp{};
  prefetch_hash_tables(lp);
  CHECK(heap_addresses(lp.jobs)[1] == 0);
  for (int key = 0; key < 5; ++key) lp.jobs[key] = key;
  const auto first = std::bit_cast<std::uintptr_t>(&*lp.jobs.begin());
  CHECK(first - heap_addresses(lp.jobs)[1] <= 2 * sizeof(void*));
}

}  // namespace window_parts_test
