// A worker's pending events: the calendar, those that the sync policy has parked, and the
// anti-events that wait for theirs.
//
// Events come out in runs. No event of a run is a straggler or cancelled, so the hot loop tests
// nothing; any other is given out alone, as doubtful.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <queue>
#include <span>
#include <vector>

#include <warpkit/policy/hook.hpp>
#include <warpkit/storage/calendar.hpp>
#include <warpkit/storage/payloads.hpp>
#include <warpkit/storage/tombstones.hpp>
#include <warpkit/worker/lp_input_queues.hpp>

namespace warpkit::detail {

template <class Config>
class Pending {
  using Event = typename Config::Event;
  using Boxes = Payloads<typename Config::Model, Event>;

 public:
  Pending(Arena& arena, Boxes& payloads, LpTable<Config>& lp_table)
      : parked(arena, lp_table), calendar_(arena), payloads_(&payloads) {}

  /// Without the cancelled ones, once no anti-event is ahead of its event.
  [[nodiscard]] std::size_t size() const { return calendar_.size() - tombstones_.size(); }
  [[nodiscard]] std::size_t queued() const { return calendar_.size(); }
  [[nodiscard]] std::size_t bytes() const {
    std::size_t of_parked = 0;
    if constexpr (Config::parks) of_parked = parked.bytes();
    return of_parked + calendar_.extra_bytes() + tombstones_.bytes() +
           early_anti_keys_.size() * sizeof(Key);
  }

  /// How much `bytes` and the pool may grow in one step, without any new event.
  [[nodiscard]] std::size_t sudden_bytes() const { return calendar_.rebuild_bytes(); }

  void add(const Event& event) {
    cancellations_ += event.kind() == cancel_tag ? 1 : 0;
    if constexpr (Config::parks) {
      if (in_turns_ && !(parked.queues.bound() < event.key)) return parked.add(event);
    }
    calendar_.push(event);
  }

  // New events come in bulk, or singly if one is due within the run. Cancellations are announced.
  [[gnu::always_inline]] void add_new(std::span<const Event> events) { calendar_.push(events); }
  void add_to_run(const Event& event) {
    if constexpr (Config::parks) {
      if (in_turns_) return parked.add(event);
    }
    calendar_.push_soon(event);
  }
  void expect_cancellation() { ++cancellations_; }

  /// The earliest of all, or null.
  const Event* first() {
    const Event* found = calendar_.peek();
    if constexpr (Config::parks) {
      const Event* other = parked.first();
      if (other != nullptr && (found == nullptr || other->key < found->key)) found = other;
    }
    return found;
  }

  /// No event from `limit` on is given out.
  void stop_at(const Key& limit) {
    limit_ = limit;
    calendar_.end_run();
  }

  [[nodiscard]] const Event* runnable(const Event* event) const {
    return event != nullptr && event->key < limit_ ? event : nullptr;
  }

  /// Removes the calendar's first event, if that may run and is no later than `through`.
  const Event* take(Stamp through) {
    const Event* event = runnable(calendar_.peek());
    return event != nullptr && event->key.time <= through ? &calendar_.pop() : nullptr;
  }

  [[nodiscard]] bool has_reached(const Key& key) const { return !(reached_ < key); }
  [[nodiscard]] bool is_doubtful(const Key& key) const {
    return has_reached(key) || (!early_anti_keys_.empty() && !(key < early_anti_keys_.top()));
  }

  /// Notes that an event was given out. What comes before it from now on is doubtful.
  void reach(const Key& key) {
    reached_ = std::max(reached_, key);
    while (!early_anti_keys_.empty() && !(reached_ < early_anti_keys_.top()))
      early_anti_keys_.pop();
  }

  /// No event from `bound` on stands executed.
  void fall_back(const Key& bound) {
    if (tombstones_.size() == 0) reached_ = std::min(reached_, bound);
  }

  /// Call when nothing can be undone, so that a purge passes over no cancelled timer.
  void forget_reach() {
    if (cancellations_ == 0) return;
    sweep();
    fall_back(Key::at(0));
  }

  /// After taking an event that is not doubtful: lets up to `more` follow it.
  void begin_run(Stamp through, std::size_t more) {
    Key bound = end_of(through);
    if (!early_anti_keys_.empty()) bound = std::min(bound, early_anti_keys_.top());
    run_last_ = calendar_.begin_run(bound, more);
  }

  [[nodiscard]] const Key& run_last() const { return run_last_; }
  [[nodiscard]] bool in_run() const { return calendar_.in_run(); }
  const Event& take_in_run() { return calendar_.pop_in_run(); }
  [[gnu::always_inline]] const EventHeader& upcoming() const { return calendar_.upcoming(); }
  void end_run() {
    calendar_.end_run();
    run_last_ = Key::at(0);
  }

  /// Cancels an event that is pending, or has yet to come.
  void cancel(const EventHeader& anti) {
    tombstones_.add(anti);
    if constexpr (Config::parks) parked.queue_of(anti.target).reach(anti.key.time);
    if (reached_ < anti.key) early_anti_keys_.push(anti.key);
  }

  /// Drops an event that was taken, if it is cancelled.
  bool annihilate(const Event& event) {
    if (!tombstones_.remove(event)) return false;
    payloads_->destroy(event);
    return true;
  }

  /// Removes the cancelled events in one pass over all, once more than `tolerated` may wait.
  [[gnu::noinline]] void sweep(std::size_t tolerated = 0) {
    orphans_ = std::min(orphans_, tombstones_.size());
    if (tombstones_.size() <= (tolerated == 0 ? 0 : orphans_ + tolerated)) return;
    calendar_.remove_if([&](const Event& event) { return annihilate(event); });
    early_anti_keys_ = {};
    tombstones_.remove_if([&](const EventHeader& anti) {
      if (reached_ < anti.key) early_anti_keys_.push(anti.key);
      return false;
    });
    orphans_ = tombstones_.size();
  }

  /// Call for a cancellation that was taken. False if its timer has been purged already, as when
  /// two copies of a Timer are cancelled.
  [[gnu::noinline]] bool finds_timer(const EventHeader& cancellation) {
    cancellations_ -= cancellations_ > 0 ? 1 : 0;
    const auto is_timer = [&](const EventHeader& next) {
      return with_tag(next.key, cancel_tag) == cancellation.key;
    };
    if constexpr (Config::parks) {
      if (parked.has(cancellation, is_timer)) return true;
    }
    if (calendar_.may_come_next(is_timer)) return true;
    if constexpr (Config::parks) {  // which may have run it ahead of the calendar's earlier events
      bool found = false;
      calendar_.for_each([&](const Event& event) { found = found || is_timer(event); });
      if (found) return true;
    }
    strays_ = true;
    return false;
  }

  /// Whether the cancelled timers, with their cancellations, make up most of the events.
  [[nodiscard]] bool is_cluttered(bool short_of_memory) const {
    return cancellations_ > unpurged_ + (short_of_memory ? queued() / 64 : queued() / 8 * 3 + 4096);
  }
  [[nodiscard]] bool is_half_cluttered() const { return cancellations_ > unpurged_ + queued() / 4; }
  [[nodiscard]] bool may_all_be_cancelled() const { return 2 * cancellations_ >= size(); }

  /// Removes the cancellations that `is_final` accepts, and their timers.
  [[gnu::noinline]] void purge_timers(FunctionRef<bool(const EventHeader&)> is_final) {
    if (cancellations_ == 0) return;
    unpark();
    sweep();
    Tombstones gone;
    gone.reserve(std::min(cancellations_, queued()));
    const auto purges = [&](const Event& event) { return reached_ < event.key && is_final(event); };
    calendar_.for_each([&](const Event& event) {
      if (event.kind() == cancel_tag && purges(event)) gone.add({event.key, event.target, 0});
    });
    cancellations_ = 0;
    calendar_.remove_if([&](const Event& event) {
      if (event.kind() == cancel_tag) return purges(event) || ++cancellations_ == 0;
      if (event.key.sender() != event.target ||
          !gone.remove({with_tag(event.key, cancel_tag), event.target, 0}))
        return false;
      payloads_->destroy(event);
      return true;
    });
    unpurged_ = cancellations_;
  }

  /// Call when nothing travels and nothing can be undone.
  void settle() {
    unpark();
    // The anti-event of a cancellation that found no timer waits in vain, also where its LP went.
    if ((std::exchange(strays_, false) || Config::moves) && tombstones_.size() > 0) {
      sweep();
      tombstones_ = {};
    }
  }

  /// Fills the LPs' queues until `most` events await their turn. Past that, it still takes what
  /// precedes a parked event, which would else be a straggler; and a timer goes with its
  /// cancellation.
  [[gnu::noinline]] void park(Stamp through, std::size_t most) {
    auto& queues = parked.queues;
    if (queues.size() == 0 && parked.deferred() == 0) queues.forget_bound();
    const Key end = end_of(through);
    for (const Event* event = calendar_.peek(); event != nullptr && event->key < end;
         event = calendar_.peek()) {
      const bool beyond = queues.bound() < event->key;
      if (beyond && queues.turns() >= most && with_tag(event->key, cancel_tag) != queues.bound())
        break;
      const Event* last = &calendar_.pop();
      if (!beyond) {
        parked.add(*last);
        continue;
      }
      calendar_.begin_run(end, most - std::min(most, queues.turns() + 1));
      for (;; last = &calendar_.pop_in_run()) {
        queues.append(parked.queue_of(last->target), *last);
        if (!calendar_.in_run()) break;
        parked.prefetch(calendar_.upcoming().target);
      }
      queues.extend_to(last->key);
    }
    calendar_.end_run();
  }

  /// Parks as many as suit, and if possible all that share the time of the next turn.
  void park_ahead(Stamp through) {
    park(through, parked.foresight());
    const Stamp last = parked.queues.bound().time;
    if (const Event* turn = parked.queues.next_turn(); turn != nullptr && turn->key.time == last)
      park(std::min(last, through), most_parked);
  }

  void unpark() {
    if constexpr (Config::parks)
      parked.give_back([&](const Event& event) { calendar_.push(event); });
  }

  /// Between these two, an event that precedes a parked one goes straight to its LP's queue.
  void begin_turns() {
    in_turns_ = true;
    run_last_ = parked.queues.bound();
  }
  void end_turns() { in_turns_ = false; }

  void for_each(const auto& visit) const { calendar_.for_each(visit); }

  /// Hands every event to `take`, unless it is cancelled. Call it when no event is travelling.
  void drain(FunctionRef<void(const Event&)> take) {
    unpark();
    calendar_.remove_if([&](const Event& event) {
      if (!annihilate(event)) take(event);
      return true;
    });
    tombstones_ = {};
    early_anti_keys_ = {};
  }

  /// Offers every event and waiting anti-event to `take`, and drops those that it takes.
  void give_away(FunctionRef<bool(const Event&)> take) {
    unpark();
    calendar_.remove_if(take);
    tombstones_.remove_if([&](const EventHeader& tombstone) {
      Event anti{};
      static_cast<EventHeader&>(anti) = tombstone;
      return take(anti);
    });
  }

  [[no_unique_address]] OnlyIf<Config::parks, LpInputQueues<Config>, 0> parked;

 private:
  struct Later {
    bool operator()(const Key& a, const Key& b) const { return b < a; }
  };

  /// The first key that may not run, in a window up to `through`.
  [[nodiscard]] Key end_of(Stamp through) const {
    return through < limit_.time ? Key::at(through + 1) : limit_;
  }

  Calendar<Event, typename Config::Time> calendar_;
  Key run_last_ = Key::at(0);
  Key limit_ = Key::at(0);
  Key reached_ = Key::at(0);  ///< no later event has been given out
  Boxes* payloads_;
  Tombstones tombstones_;
  std::priority_queue<Key, std::vector<Key>, Later>
      early_anti_keys_;            ///< of those after `reached_`
  std::size_t orphans_ = 0;        ///< tombstones whose events had not come at the last sweep
  std::size_t cancellations_ = 0;  ///< of timers; no fewer than are pending
  std::size_t unpurged_ = 0;
  bool strays_ = false;
  bool in_turns_ = false;
};

}  // namespace warpkit::detail
