// A worker's pending events, and the anti-events that wait for theirs.
//
// Events come out in bursts. No event of a burst is a straggler or has an anti-event, so the hot
// loop tests nothing. An event that may be either is called doubtful, and comes out alone.
//
// A model cancels a timer with an event of the kind TimerCancel. That is not an anti-event.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <queue>
#include <span>

#include <warpkit/base/vector.hpp>
#include <warpkit/kernel/kernel.hpp>
#include <warpkit/storage/calendar.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// Anti-events that wait for their event, which is pending or has not arrived yet. Nothing searches
/// the calendar: the event is dropped when its turn comes.
///
/// A hash multiset with linear probing, at most half full.
class Tombstones {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return slots_.size() * sizeof(EventHeader); }

  void reserve(std::size_t count) { resize(std::bit_ceil(2 * (size_ + count) + 1)); }

  void add(const EventHeader& anti) {
    if (2 * (size_ + 1) > slots_.size()) resize(std::max<std::size_t>(256, 2 * slots_.size()));
    place(anti);
    ++size_;
  }

  /// Removes the tombstone of `event`, if it has one.
  bool remove(const EventHeader& event) {
    if (size_ == 0) return false;
    std::size_t hole = home(event);
    for (; !same_event(slots_[hole], event); hole = after(hole)) {
      if (vacant(slots_[hole])) return false;
    }
    // Close the gap, so that no later member of a probe sequence is cut off.
    for (std::size_t at = after(hole); !vacant(slots_[at]); at = after(at)) {
      if (((at - home(slots_[at])) & mask()) >= ((at - hole) & mask())) {
        slots_[hole] = slots_[at];
        hole = at;
      }
    }
    slots_[hole] = vacancy;
    --size_;
    return true;
  }

  /// Offers each to `take`, drops those for which it returns true, and gives up spare memory.
  void remove_if(const auto& take) {
    Vector<EventHeader> old;
    old.swap(slots_);
    size_ = 0;
    for (const EventHeader& anti : old) {
      if (!vacant(anti) && !take(anti)) add(anti);
    }
  }

 private:
  static constexpr EventHeader vacancy{last_key, host, 0};
  static bool vacant(const EventHeader& slot) { return slot.target == host; }

  [[nodiscard]] std::size_t mask() const { return slots_.size() - 1; }
  [[nodiscard]] std::size_t after(std::size_t at) const { return (at + 1) & mask(); }

  [[nodiscard]] std::size_t home(const EventHeader& event) const {
    constexpr std::uint64_t odd = 0x9e3779b97f4a7c15;
    const std::uint64_t mixed =
        (event.key.tie * odd + event.key.count()) * odd + (event.identity & ~anti_bit);
    return (mixed * odd >> 32U) & mask();
  }

  void place(const EventHeader& anti) {
    std::size_t at = home(anti);
    while (!vacant(slots_[at])) at = after(at);
    slots_[at] = anti;
  }

  void resize(std::size_t count) {
    Vector<EventHeader> old(count, vacancy);
    old.swap(slots_);
    for (const EventHeader& anti : old) {
      if (!vacant(anti)) place(anti);
    }
  }

  Vector<EventHeader> slots_;
  std::size_t size_ = 0;
};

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

  // These three see only the calendar, and include events that have an anti-event.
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
  /// Call after each GVT round, with the time that one event takes to execute.
  virtual void after_round(Stamp /*gvt*/, double /*event_seconds*/) {}

  /// Less those that have an anti-event. It is exact once no anti-event is ahead of its event.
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

  /// Call when no executed event is at or after `bound`. Does nothing while there are tombstones.
  void lower_reached(const Key& bound) {
    if (tombstones_.size() == 0) reached_ = std::min(reached_, bound);
  }

  /// Cancels an event that is pending, or has yet to come.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void add_anti(const EventHeader& anti);

  /// Drops an event that was taken, if it has an anti-event.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL bool annihilate(const EventHeader& event);

  /// Annihilates in one pass over all events, if more than `tolerated` tombstones may match.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void sweep(std::size_t tolerated = 0);

  /// Call for each TimerCancel that is added other than by `add`.
  void count_timer_cancel() { ++timer_cancels_; }

  /// Whether the cancelled timers, with their TimerCancels, make up most of the events.
  [[nodiscard]] bool should_purge_timers(bool short_of_memory) const {
    return timer_cancels_ > unpurged_ + (short_of_memory ? queued() / 64 : queued() / 8 * 3 + 4096);
  }
  [[nodiscard]] bool half_are_cancelled_timers() const {
    return timer_cancels_ > unpurged_ + queued() / 4;
  }
  [[nodiscard]] bool may_hold_only_cancelled_timers() const { return 2 * timer_cancels_ >= size(); }

  /// Removes the TimerCancels that `is_final` accepts, and their timers.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void purge_timers(Filter is_final);
  /// The same for all. Call it when nothing can be undone.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void purge_timers();

  /// Call when no packet is in flight and nothing can be undone. `moved`: LPs may have migrated.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void drop_unmatched_tombstones(bool moved);

  /// Hands every event to `take`, unless it has an anti-event. Call it when no packet is in flight.
  WARPKIT_DETAIL_SHELL void drain(Visit take);

  /// Offers every event and waiting anti-event to `take`, and drops those that it takes.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void give_away(Filter take);

 protected:
  explicit PendingEvents(Boxes& payloads) : payloads_(&payloads) {}
  ~PendingEvents() = default;

  /// The first key that may not run, if events may run up to the time `through`.
  [[nodiscard]] Key end_of(Stamp through) const {
    return through < limit_.time ? Key::at(through + 1) : limit_;
  }

  /// A test for the timer that a TimerCancel is for.
  static auto timer_of(const EventHeader& cancellation) {
    return [&key = cancellation.key](const EventHeader& event) {
      return with_tag(event.key, cancel_tag) == key;
    };
  }

  /// Counts a TimerCancel that was taken, and returns whether its timer was `found`.
  bool took_timer_cancel(bool found) {
    timer_cancels_ -= timer_cancels_ > 0 ? 1 : 0;
    has_unmatched_timer_cancel_ = has_unmatched_timer_cancel_ || !found;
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
  std::priority_queue<Key, Vector<Key>, Later> early_anti_keys_;
  /// Tombstones whose events had not come at the last sweep.
  std::size_t unmatched_tombstones_ = 0;
  std::size_t timer_cancels_ = 0;            ///< no fewer than are pending
  std::size_t unpurged_ = 0;                 ///< TimerCancels that the last purge left
  bool has_unmatched_timer_cancel_ = false;  ///< a TimerCancel has found no timer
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
    calendar_.end_burst();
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
    timer_cancels_ += event.kind() == cancel_tag ? 1 : 0;
    calendar_.push(event);
  }

  /// For new events in bulk, after `count_timer_cancel` for each TimerCancel.
  [[gnu::always_inline]] void push(std::span<const Event> events) { calendar_.push(events); }

  /// Removes the calendar's first event, if that may run and is no later than `through`.
  const Event* take(Stamp through) {
    const Event* event = runnable(calendar_.peek());
    return event != nullptr && event->key.time <= through ? &calendar_.pop() : nullptr;
  }

  /// After taking an event that is not doubtful: lets up to `more` follow it.
  void begin_burst(Stamp through, std::size_t more) {
    Key bound = end_of(through);
    if (!early_anti_keys_.empty()) bound = std::min(bound, early_anti_keys_.top());
    burst_last_ = calendar_.begin_burst(bound, more);
  }

  [[nodiscard]] const Key& burst_last() const { return burst_last_; }
  [[nodiscard]] bool in_burst() const { return calendar_.in_burst(); }
  const Event& take_in_burst() { return calendar_.pop_in_burst(); }
  [[gnu::always_inline]] const EventHeader& upcoming() const { return calendar_.upcoming(); }
  void end_burst() {
    calendar_.end_burst();
    burst_last_ = Key::at(0);
  }

  // The typed core calls the rest on the class that it has, so core/parking.hpp can replace them.

  /// For a new event that is due within the burst.
  void add_to_burst(const Event& event) { calendar_.push_soon(event); }
  /// For an event that a rollback has undone.
  void requeue(const Event& event) { Pending::add(event); }
  /// An LP executes an event at this time, or has an anti-event for one.
  static void note_time(auto& /*record*/, Stamp /*time*/) {}

  /// Call for a TimerCancel that was taken. False if its timer has been purged already, as when
  /// two copies of a Timer are cancelled.
  [[gnu::noinline]] bool finds_timer(const EventHeader& cancellation) {
    return took_timer_cancel(calendar_.may_come_next(timer_of(cancellation)));
  }

 protected:
  Calendar<Event> calendar_;
  Key burst_last_ = Key::at(0);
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
