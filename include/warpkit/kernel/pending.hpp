// A worker's pending events, and the anti-events that wait for theirs.
//
// Events come out in runs. No event of a run is a straggler or cancelled, so the hot loop tests
// nothing. An event that may be either is called doubtful, and comes out alone.
#pragma once

#include <algorithm>
#include <queue>
#include <span>
#include <vector>

#include <warpkit/kernel/kernel.hpp>
#include <warpkit/storage/calendar.hpp>
#include <warpkit/storage/tombstones.hpp>

namespace warpkit::detail {

/// The part that does not depend on the size of an event. An `EventHeader` that goes in or comes
/// out is that of a whole event, unless it is an anti-event.
class PendingEvents {
 public:
  using Visit = FunctionRef<void(const EventHeader&)>;
  using Filter = FunctionRef<bool(const EventHeader&)>;

  /// The earliest of all, or null.
  virtual const EventHeader* first() = 0;
  virtual void add(const EventHeader& event) = 0;
  /// No event from `limit` on is given out.
  virtual void stop_at(const Key& limit) = 0;

  // These three see only the calendar, and count cancelled events too.
  [[nodiscard]] virtual std::size_t queued() const = 0;
  virtual void for_each(Visit visit) const = 0;
  virtual void remove_if(Filter take) = 0;

  /// Outside the pools.
  [[nodiscard]] virtual std::size_t bytes() const = 0;
  /// How much `bytes` and the pool may grow in one step, without any new event.
  [[nodiscard]] virtual std::size_t sudden_bytes() const = 0;

  // For a sync policy that takes events out of the calendar; see core/parking.hpp.
  /// Puts them all back.
  virtual void unpark() {}
  /// After each GVT round, with what an event takes.
  virtual void after_round(Stamp /*gvt*/, double /*event_seconds*/) {}

  /// Without the cancelled ones, once no anti-event is ahead of its event.
  [[nodiscard]] std::size_t size() const { return queued() - tombstones_.size(); }

  template <class Event>
  [[nodiscard]] const Event* runnable(const Event* event) const {
    return event != nullptr && event->key < limit_ ? event : nullptr;
  }

  [[nodiscard]] bool has_reached(const Key& key) const { return !(reached_ < key); }
  [[nodiscard]] bool is_doubtful(const Key& key) const {
    return has_reached(key) || (!early_anti_keys_.empty() && !(key < early_anti_keys_.top()));
  }

  /// Notes that an event was given out. What comes before it from now on is doubtful.
  WARPKIT_DETAIL_SHELL void reach(const Key& key);

  /// No event from `bound` on stands executed.
  void fall_back(const Key& bound) {
    if (tombstones_.size() == 0) reached_ = std::min(reached_, bound);
  }

  /// Cancels an event that is pending, or has yet to come.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void add_anti(const EventHeader& anti);

  /// Drops an event that was taken, if it is cancelled.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL bool annihilate(const EventHeader& event);

  /// Removes the cancelled events in one pass over all, once more than `tolerated` may wait.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void sweep(std::size_t tolerated = 0);

  /// Call for each cancellation of a timer that is added other than by `add`.
  void expect_cancellation() { ++cancellations_; }

  /// Whether the cancelled timers, with their cancellations, make up most of the events.
  [[nodiscard]] bool is_cluttered(bool short_of_memory) const {
    return cancellations_ > unpurged_ + (short_of_memory ? queued() / 64 : queued() / 8 * 3 + 4096);
  }
  [[nodiscard]] bool is_half_cluttered() const { return cancellations_ > unpurged_ + queued() / 4; }
  [[nodiscard]] bool may_all_be_cancelled() const { return 2 * cancellations_ >= size(); }

  /// Removes the cancellations that `is_final` accepts, and their timers.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void purge_timers(Filter is_final);
  /// The same for all. Call it when nothing can be undone.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void purge_timers();

  /// Call when nothing travels and nothing can be undone. Says whether LPs may have `moved`.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void settle(bool moved);

  /// Hands every event to `take`, unless it is cancelled. Call it when no event is travelling.
  WARPKIT_DETAIL_SHELL void drain(Visit take);

  /// Offers every event and waiting anti-event to `take`, and drops those that it takes.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void give_away(Filter take);

 protected:
  explicit PendingEvents(Boxes& payloads) : payloads_(&payloads) {}
  ~PendingEvents() = default;

  /// The first key that may not run, in a window up to `through`.
  [[nodiscard]] Key end_of(Stamp through) const {
    return through < limit_.time ? Key::at(through + 1) : limit_;
  }

  /// A test for the timer that a cancellation is for.
  static auto timer_of(const EventHeader& cancellation) {
    return [&key = cancellation.key](const EventHeader& event) {
      return with_tag(event.key, cancel_tag) == key;
    };
  }

  /// Counts a cancellation that was taken, and returns whether its timer was `found`.
  bool took_cancellation(bool found) {
    cancellations_ -= cancellations_ > 0 ? 1 : 0;
    strays_ = strays_ || !found;
    return found;
  }

  struct Later {
    bool operator()(const Key& a, const Key& b) const { return b < a; }
  };

  Key limit_ = Key::at(0);
  Key reached_ = Key::at(0);  ///< no later event has been given out
  Boxes* payloads_;
  Tombstones tombstones_;
  /// Of the tombstones after `reached_`.
  std::priority_queue<Key, std::vector<Key>, Later> early_anti_keys_;
  std::size_t orphans_ = 0;        ///< tombstones whose events had not come at the last sweep
  std::size_t cancellations_ = 0;  ///< of timers; no fewer than are pending
  std::size_t unpurged_ = 0;       ///< cancellations that the last purge left
  bool strays_ = false;            ///< a cancellation has found no timer
};

template <class Event>
class Pending : public PendingEvents {
 public:
  Pending(Kernel& kernel, Boxes& payloads);
  [[gnu::noinline]] virtual ~Pending();

  [[gnu::noinline]] const EventHeader* first() override;
  [[gnu::noinline]] void add(const EventHeader& event) override;
  [[gnu::noinline]] void stop_at(const Key& limit) final {
    limit_ = limit;
    calendar_.end_run();
  }

  [[nodiscard, gnu::noinline]] std::size_t queued() const final { return calendar_.size(); }
  [[gnu::noinline]] void for_each(Visit visit) const final { calendar_.for_each(visit); }
  [[gnu::noinline]] void remove_if(Filter take) final { calendar_.remove_if(take); }

  [[nodiscard, gnu::noinline]] std::size_t bytes() const override {
    return calendar_.extra_bytes() + tombstones_.bytes() + early_anti_keys_.size() * sizeof(Key);
  }
  [[nodiscard, gnu::noinline]] std::size_t sudden_bytes() const final {
    return calendar_.rebuild_bytes();
  }

  void push(const Event& event) {
    cancellations_ += event.kind() == cancel_tag ? 1 : 0;
    calendar_.push(event);
  }

  /// For new events in bulk, whose cancellations have been announced.
  [[gnu::always_inline]] void push(std::span<const Event> events) { calendar_.push(events); }

  /// Removes the calendar's first event, if that may run and is no later than `through`.
  const Event* take(Stamp through) {
    const Event* event = runnable(calendar_.peek());
    return event != nullptr && event->key.time <= through ? &calendar_.pop() : nullptr;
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

  // The typed core calls the rest on the class that it has, so core/parking.hpp can replace them.

  /// For a new event that is due within the run.
  void add_to_run(const Event& event) { calendar_.push_soon(event); }
  /// For an event that a rollback has undone.
  void requeue(const Event& event) { Pending::add(event); }
  /// An LP executes an event at this time, or has an anti-event for one.
  static void note_time(auto& /*record*/, Stamp /*time*/) {}

  /// Call for a cancellation that was taken. False if its timer has been purged already, as when
  /// two copies of a Timer are cancelled.
  [[gnu::noinline]] bool finds_timer(const EventHeader& cancellation) {
    return took_cancellation(calendar_.may_come_next(timer_of(cancellation)));
  }

 protected:
  Calendar<Event> calendar_;
  Key run_last_ = Key::at(0);
};

// Outside the class, so that they are not inline: an `extern template` then keeps a model's
// file from instantiating them.

template <class Event>
Pending<Event>::Pending(Kernel& kernel, Boxes& payloads)
    : PendingEvents(payloads), calendar_(kernel.arena, kernel.setting.scale) {}

template <class Event>
const EventHeader* Pending<Event>::first() {
  return calendar_.peek();
}

template <class Event>
void Pending<Event>::add(const EventHeader& event) {
  push(static_cast<const Event&>(event));
}

template <class Event>
Pending<Event>::~Pending() = default;

}  // namespace warpkit::detail
