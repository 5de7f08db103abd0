// The pending events that one thread holds while the run goes in windows, by the interval of time
// that each is due in.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/model/time.hpp>
#include <warpkit/storage/bucket.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/window/lp_index.hpp>

namespace warpkit::detail {

/// Divides virtual time into numbered intervals of equal width. A window never crosses the end of
/// one.
///
/// Interval numbers only have to grow with time, so rounding can make an interval a little wider or
/// narrower, but never wrong.
class Grid {
 public:
  /// All times too far from the origin to be numbered share this interval.
  static constexpr std::uint64_t last = std::uint64_t{1} << 62U;

  Grid() = default;

  /// Real intervals are slightly narrower than `width`, so that rounding seldom makes one wider.
  Grid(TimeScale scale, Stamp origin, double width)
      : is_whole_(scale.integral()),
        origin_(origin),
        rate_((is_whole_ ? 1 : 1 + 0x1p-20) / width) {}

  bool operator==(const Grid&) const = default;

  [[nodiscard]] bool is_whole() const { return is_whole_; }

  /// The interval of a time that is not before the origin.
  [[nodiscard]] std::uint64_t number(Stamp time) const {
    return is_whole_ ? number<std::int64_t>(time) : number<double>(time);
  }

  /// The same, for a caller that knows the type of time.
  template <TimeType Time>
  [[nodiscard]] std::uint64_t number(Stamp time) const {
    auto offset = static_cast<double>(std::bit_cast<Time>(time) - std::bit_cast<Time>(origin_));
    if constexpr (std::integral<Time>) offset += 0.5;  // the middle of a tick is safe from rounding
    const double position = offset * rate_;
    return static_cast<std::uint64_t>(
        static_cast<std::int64_t>(position < double{last} ? position : double{last}));
  }

  /// The first time in this interval or a later one; `never` if there is none.
  [[nodiscard]] Stamp start(std::uint64_t interval) const {
    const Stamp latest = (is_whole_ ? never : std::bit_cast<Stamp>(end_of_time<double>)) - 1;
    if (interval > number(latest)) return never;
    Stamp time = std::min(
        latest, TimeScale(is_whole_).after(origin_, static_cast<double>(interval) / rate_));
    while (number(time) < interval) ++time;
    while (time > origin_ && number(time - 1) >= interval) --time;
    return time;
  }

  /// The first time after the interval that holds `time`.
  [[nodiscard]] Stamp end_of(Stamp time) const { return start(number(time) + 1); }

  /// Whether `time` is not before the origin, and near enough for intervals to be even.
  [[nodiscard]] bool covers(Stamp time) const {
    return time >= origin_ && number(time) < std::uint64_t{1} << 30U;
  }

 private:
  bool is_whole_ = false;  ///< time counts whole ticks
  Stamp origin_ = 0;
  double rate_ = 1;  ///< intervals per unit of time
};

/// The pending events that one thread holds while the run goes in windows: an unsorted bucket for
/// each interval of the grid, and a radix heap for those beyond the last bucket.
template <class Event>
class WindowQueue {
 public:
  /// `buckets` is a power of two, and at least 64.
  WindowQueue(Arena& arena, std::size_t buckets)
      : pool_(&arena.pool(chunk_bytes)), ring_(buckets), occupied_(buckets) {}

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  Pool& pool() { return *pool_; }

  /// Memory outside the pool.
  [[nodiscard]] std::size_t extra_bytes() const { return ring_.size() * sizeof(Bucket<Event>); }

  /// Whether `time` lies in an interval before that of the last `take` or `reset`. A window that
  /// is taken in advance and then not run leaves the queue ahead of the simulation.
  [[nodiscard]] bool has_passed(Stamp time) const { return grid_.number(time) < open_; }

  /// The queue must not have passed the event's time.
  void push(const Event& event) {
    store(event);
    ++size_;
  }

  /// Pushes each event with the number of its target, which `number_of(event)` gives.
  [[gnu::always_inline]] void push(std::span<const Event> events, const auto number_of) {
    grid_.is_whole() ? push_as<std::int64_t>(events, number_of)
                     : push_as<double>(events, number_of);
  }

  /// For events that have their numbers.
  [[gnu::noinline]] void push_numbered(std::span<const Event> events) {
    push(events, [](const Event& event) { return lp_number(event); });
  }

  /// Removes the events before `bound`, which is no later than the end of `start`'s interval. There
  /// must be none before `start`. The caller drains the result into `pool()`.
  Bucket<Event> take(Stamp start, const Key& bound) {
    open_ = grid_.number(start);
    while (!far_.empty() && grid_.number(far_.earliest()) == open_)
      far_.take_nearest().drain(*pool_, [&](const Event& event) { store(event); });
    const std::size_t index = open_ & (ring_.size() - 1);
    Bucket<Event> taken = std::move(ring_[index]);
    occupied_.clear(index);
    if (bound.time != never && grid_.number(bound.time) == open_) {
      std::exchange(taken, {}).drain(*pool_, [&](const Event& event) {
        event.key < bound ? static_cast<void>(taken.push(event, *pool_)) : store(event);
      });
    }
    size_ -= taken.size();
    return taken;
  }

  /// No event is earlier than this; `never` if there is none. It reads no event.
  [[nodiscard]] Stamp lower_bound() const {
    const std::size_t ahead = occupied_.gap_from(open_);
    return std::min(ahead < ring_.size() ? grid_.start(open_ + ahead) : never,
                    far_.empty() ? never : far_.earliest());
  }

  /// The key of the earliest event, or `last_key`.
  [[nodiscard, gnu::cold]] Key earliest() const {
    Key key = last_key;
    const auto lower = [&](const Event& event) { key = std::min(key, event.key); };
    ring_[(open_ + occupied_.gap_from(open_)) & (ring_.size() - 1)].for_each(lower);
    if (!far_.empty() && far_.earliest() <= key.time) far_.for_each(lower);
    return key;
  }

  void for_each(const auto& visit) const {
    for (const Bucket<Event>& bucket : ring_) bucket.for_each(visit);
    far_.for_each(visit);
  }

  /// Empties the queue, and gives it a grid on which no event will precede `start`. `visit` gets
  /// each event, and may push it again.
  [[gnu::cold]] void reset(const Grid& grid, Stamp start, FunctionRef<void(const Event&)> visit) {
    Vector<Bucket<Event>> old(ring_.size());
    old.swap(ring_);
    FarEvents<Event> old_far = std::exchange(far_, {});
    occupied_ = Occupancy(ring_.size());
    grid_ = grid;
    open_ = grid.number(start);
    size_ = 0;
    for (Bucket<Event>& bucket : old) bucket.drain(*pool_, visit);
    while (!old_far.empty()) old_far.take_nearest().drain(*pool_, visit);
  }

 private:
  template <TimeType Time>
  [[gnu::always_inline]] void push_as(std::span<const Event> events, const auto number_of) {
    // Copies, since a store to an event could be one to a member for all the compiler knows.
    const Grid grid = grid_;
    const std::uint64_t open = open_;
    const std::size_t mask = ring_.size() - 1;
    Bucket<Event>* const ring = ring_.data();
    const auto claim = [&](const Event& event) {
      const std::uint64_t number = grid.number<Time>(event.key.time);
      Bucket<Event>& bucket = ring[number & mask];
      return number - open <= mask && bucket.has_room() ? bucket.claim() : nullptr;
    };
    const auto write = [&](Event& room, const Event& event) {
      const std::uint32_t lp = number_of(event);
      (room = event).identity = lp;
    };
    scatter(events, claim, write, [&](const Event& event) {
      Event numbered = event;
      numbered.identity = number_of(event);
      store(numbered);
    });
    size_ += events.size();
  }

  [[gnu::noinline]] void store(const Event& event) {
    const std::uint64_t number = grid_.number(event.key.time);
    if (number - open_ >= ring_.size()) return far_.push(event, *pool_);
    const std::size_t index = number & (ring_.size() - 1);
    ring_[index].push(event, *pool_);
    occupied_.set(index);
  }

  Grid grid_;
  std::uint64_t open_ = 0;  ///< the interval of the earliest bucket
  std::size_t size_ = 0;
  Pool* pool_;
  Vector<Bucket<Event>> ring_;
  Occupancy occupied_;
  FarEvents<Event> far_;
};

}  // namespace warpkit::detail
