// The pending events: a calendar queue (Brown, "Calendar Queues") whose buckets are unsorted
// chunks. From earliest to latest, an event is in
//   the head   the bucket being served, sorted; what precedes its last event joins it, or a heap;
//   the ring   buckets of equal width; the open one also takes whatever follows the head's last;
//   the far    events beyond the ring's horizon.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

#include <warpkit/base/function_ref.hpp>
#include <warpkit/storage/bucket.hpp>
#include <warpkit/storage/calendar_tuner.hpp>
#include <warpkit/storage/key_sort.hpp>

namespace warpkit::detail {

template <class Event>
class Calendar {
 public:
  using Filter = FunctionRef<bool(const EventHeader&)>;

  /// How many events ahead `upcoming` looks.
  static constexpr std::size_t foresight = 8;

  [[gnu::noinline]] Calendar(Arena& arena, TimeScale scale)
      : scale_(scale), pool_(&arena.pool(chunk_bytes)), ring_(64), occupied_(64) {}

  [[nodiscard]] std::size_t size() const {
    return stored_ + static_cast<std::size_t>(end_ - next_) + late_.size();
  }

  /// Memory outside the pool.
  [[nodiscard]] std::size_t extra_bytes() const {
    return items_.capacity() * sizeof(SortItem) + late_.capacity() * sizeof(Event) +
           ring_.capacity() * sizeof(Bucket<Event>);
  }

  /// The most that a change of width may take at once: a partly filled chunk for each bucket.
  [[nodiscard]] std::size_t rebuild_bytes() const {
    return stored_ / tuner_.target(stored_) * chunk_bytes;
  }

  [[gnu::always_inline]] void push(const Event& event) {
    if (Event* room = scale_.integral() ? claimer<std::int64_t>()(event) : claimer<double>()(event))
        [[likely]] {
      *room = event;
    } else {
      place(event);
    }
    ++stored_;
  }

  [[gnu::always_inline]] void push(std::span<const Event> events) {
    const auto write = [](Event& room, const Event& event) { room = event; };
    const auto place_slowly = [&](const Event& event) { place(event); };
    scale_.integral() ? scatter(events, claimer<std::int64_t>(), write, place_slowly)
                      : scatter(events, claimer<double>(), write, place_slowly);
    stored_ += events.size();  // only now, since placing may run out of memory
  }

  /// For an event that probably belongs in the head.
  void push_soon(const Event& event) {
    place(event);
    ++stored_;
  }

  /// The earliest event, or null. This ends the life of the event that `pop` last returned.
  const Event* peek() {
    return next_ < plain_end_ ? static_cast<const Event*>(next_->event) : peek_slowly();
  }

  /// Removes what `peek` has just returned. Insertions leave the result valid.
  const Event& pop() {
    return next_ < plain_end_ ? *static_cast<const Event*>((next_++)->event) : pop_slowly();
  }

  /// After a `pop`: lets `pop_in_burst` give up to `most` more events, all before `bound`. Returns
  /// the key of the last, or the least key if there is none.
  Key begin_burst(const Key& bound, std::size_t most) {
    const auto early = [&](const SortItem& item) { return item.event->key < bound; };
    burst_end_ = next_;
    if (next_ < plain_end_ && most > 0 && early(*next_)) {
      burst_end_ += std::min(most, static_cast<std::size_t>(plain_end_ - next_));
      if (!early(burst_end_[-1])) burst_end_ = std::partition_point(next_, burst_end_, early);
    }
    return burst_end_ != next_ ? burst_end_[-1].event->key : Key::at(0);
  }

  [[nodiscard]] bool in_burst() const { return next_ < burst_end_; }
  const Event& pop_in_burst() { return *static_cast<const Event*>((next_++)->event); }
  void end_burst() { burst_end_ = items_.data(); }

  /// Whether `matches` accepts the earliest event, or one near it. This moves no event.
  [[nodiscard]] bool may_come_next(const auto& matches) const {
    if (!late_.empty() && matches(late_[0])) return true;
    if (next_ != end_) return matches(*next_->event);
    bool found = false;
    ring_[open_ & mask_].for_each([&](const Event& event) { found = found || matches(event); });
    return found;
  }

  /// An event that comes soon after the one just popped.
  [[gnu::always_inline]] const EventHeader& upcoming() const {
    __builtin_prefetch(&next_[2 * foresight - 1].event->target);
    return *next_[foresight - 1].event;
  }

  void for_each(const auto& visit) const {
    for (const SortItem* item = next_; item != end_; ++item)
      visit(*static_cast<const Event*>(item->event));
    for (const Event& event : late_) visit(event);
    for (const Bucket<Event>& bucket : ring_) bucket.for_each(visit);
    far_.for_each(visit);
  }

  /// Offers every event to `take`, and drops those for which it returns true.
  void remove_if(const Filter& take) {
    if (const Event* first = peek()) rebuild(first->key.time, 1 / rate_, take);
  }

 private:
  static constexpr std::ptrdiff_t few_moves = 16;
  static constexpr std::ptrdiff_t farthest_move = 1024;
  /// Places before the head, for a packet of stragglers that comes before any has been served.
  static constexpr std::size_t headroom = 1024;

  static bool take_none(const EventHeader& /*event*/) { return false; }

  struct Later {
    bool operator()(const Event& a, const Event& b) const { return b.key < a.key; }
  };

  /// The bucket number, with its fraction. It need only grow with time, so rounding is harmless.
  template <TimeType Time>
  static double position(Stamp time, Time origin, double rate) {
    return static_cast<double>(std::bit_cast<Time>(time) - origin) * rate;
  }
  [[nodiscard]] double position(Stamp time) const {
    return scale_.integral() ? position(time, std::bit_cast<std::int64_t>(origin_), rate_)
                             : position(time, std::bit_cast<double>(origin_), rate_);
  }

  /// Outside the ring for a position that no integer can hold.
  static std::size_t bucket_number(double at) {
#if defined(__x86_64__)
    return static_cast<std::size_t>(_mm_cvttsd_si64(_mm_set_sd(at)));
#else
    return at >= 0 && at < 0x1p62 ? static_cast<std::size_t>(at) : ~std::size_t{0};
#endif
  }

  void open(std::size_t number) {
    open_ = number;
    after_open_ = static_cast<double>(number + 1);
    horizon_ = static_cast<double>(number + ring_.size());
  }

  [[nodiscard]] bool precedes_head_end(const Event& event) const {
    return next_ != end_ && event.key < end_[-1].event->key;
  }

  /// A function that claims room for an event in its bucket, or returns null if `place` is needed.
  /// It holds copies, since a store to a bucket could be one to a member for all the compiler
  /// knows.
  template <TimeType Time>
  [[gnu::always_inline]] auto claimer() {
    return [
      this, origin = std::bit_cast<Time>(origin_), rate = rate_, next = open_ + 1, mask = mask_,
      ring = ring_.data()
    ](const Event& event) __attribute__((always_inline)) {
      const std::size_t number = bucket_number(position(event.key.time, origin, rate));
      Bucket<Event>& bucket = ring[number & mask];
      if (number - next < mask && bucket.has_room()) [[likely]]
        return bucket.claim();
      const bool fits = number == open_ && bucket.has_room() && !precedes_head_end(event);
      return fits ? bucket.claim() : nullptr;
    };
  }

  [[gnu::noinline]] void place(const Event& event);

  /// The events that precede it move back by one, into the places of those already served. An event
  /// for which that is too far goes to the heap. Returns whether it took long.
  [[gnu::noinline]] bool push_to_head(const Event& event) {
    SortItem* reach = next_ + std::min(end_ - next_ - 1, farthest_move);
    if (insertions_left_ > 0 && next_ != items_.data() && event.key < reach->event->key) {
      --insertions_left_;
      const Event* kept = head_.push(event, *pool_);
      const auto precedes = [&](const SortItem& other) { return other.event->key < event.key; };
      SortItem* item = next_--;
      if (reach - item > few_moves && precedes(item[few_moves])) {
        item = std::partition_point(item + few_moves, reach, precedes);
        std::copy(next_ + 1, item, next_);
      } else {
        for (; precedes(*item); ++item) item[-1] = *item;
      }
      item[-1].event = kept;
      // A burst keeps its last event, and takes in none that follows that.
      if (next_ < burst_end_ && burst_end_ <= item) --burst_end_;
      return item - next_ > few_moves;
    }
    late_.push_back(event);
    std::push_heap(late_.begin(), late_.end(), Later{});
    plain_end_ = burst_end_ = items_.data();
    return true;
  }

  [[gnu::noinline]] void store(const Event& event) { store(event, position(event.key.time)); }

  [[gnu::always_inline]] void store(const Event& event, double at) {
    if (at >= horizon_) return far_.push(event, *pool_);
    const std::size_t index = (at < after_open_ ? open_ : static_cast<std::size_t>(at)) & mask_;
    ring_[index].push(event, *pool_);
    occupied_.set(index);
  }

  [[gnu::noinline]] const Event* peek_slowly();

  [[gnu::noinline]] const Event& pop_slowly();

  [[nodiscard]] bool late_first() const {
    return !late_.empty() && late_[0].key < next_->event->key;
  }

  /// Makes the next bucket the head.
  bool refill() {
    head_.clear(*pool_);
    if (late_.capacity() > 1024) late_ = Vector<Event>();
    if (stored_ == 0) return false;
    seek();
    std::size_t count = ring_[open_ & mask_].size();
    const bool crowded = count > 16 * tuner_.target(stored_) && count > stored_ / 4;
    if ((crowded && resample(count)) || (tuner_.due(stored_) && review())) {
      seek();
      count = ring_[open_ & mask_].size();
    }
    sort_head(count);
    return true;
  }

  [[nodiscard]] std::size_t gap() const { return occupied_.gap_from(open_); }

  /// Opens the bucket that holds the earliest event.
  void seek() {
    std::size_t ahead = gap();
    const std::size_t before = open_;
    bool moved = false;
    while (!far_.empty()) {
      const double at = position(far_.earliest());
      if (ahead == ring_.size()) {
        origin_ = far_.earliest();
        open(0);
      } else if (at < static_cast<double>(open_ + ahead + 1)) {
        open(static_cast<std::size_t>(at));
      } else {
        break;
      }
      far_.take_nearest().drain(*pool_, [&](const Event& event) { store(event); });
      ahead = gap();
      moved = true;
    }
    open(open_ + ahead);
    if (moved || open_ != before) tuner_.close_bucket(stored_);
  }

  void sort_head(std::size_t count) {
    if (items_.size() < headroom + 2 * (count + foresight) || items_.size() > 16 * count + 65536) {
      next_ = end_ = plain_end_ = burst_end_ = nullptr;
      items_ = Vector<SortItem>(2 * (count + count / 4) + headroom + 128);
    }
    const std::size_t index = open_ & mask_;
    head_.swap(ring_[index]);
    occupied_.clear(index);
    next_ = burst_end_ = items_.data() + headroom;
    end_ = plain_end_ = next_ + count;
    Stamp low = never;
    Stamp high = 0;
    // In the order of arrival, which among one sender's events is mostly that of their keys.
    SortItem* start = end_;
    head_.for_each_chunk([&](std::span<const Event> events, const Event* ahead) {
      SortItem* item = start -= events.size();
      for (const Event& event : events) {
        __builtin_prefetch(ahead++);
        const Stamp time = event.key.time;
        *item++ = {time, &event};
        low = std::min(low, time);
        high = std::max(high, time);
      }
    });
    KeySort::sort(next_, end_, count, low, high);
    std::fill_n(end_, 2 * foresight, end_[-1]);
    insertions_left_ = 2048;
    stored_ -= count;
    tuner_.served(count, low, high);
  }

  [[nodiscard]] Stamp earliest_open() const {
    Stamp low = never;
    ring_[open_ & mask_].for_each([&](const Event& event) { low = std::min(low, event.key.time); });
    return low;
  }

  /// One bucket holds much of everything, as at the start: takes the width from a sample of it.
  [[gnu::cold]] bool resample(std::size_t count) {
    std::array<Stamp, 64> sample{};
    const std::size_t stride = count / sample.size();
    std::size_t skip = 0;
    std::size_t taken = 0;
    ring_[open_ & mask_].for_each_chunk([&](std::span<const Event> events, const Event* /*ahead*/) {
      for (; skip < events.size() && taken < sample.size(); skip += stride)
        sample[taken++] = events[skip].key.time;
      skip -= events.size();
    });
    std::sort(sample.begin(), sample.end());
    const std::size_t quartile = sample.size() / 4;
    if (sample[quartile] == sample[0]) return false;
    const double per_event =
        scale_.span(sample[0], sample[quartile]) / static_cast<double>(quartile * stride);
    rebuild(earliest_open(), per_event * static_cast<double>(tuner_.target(stored_)), &take_none);
    return true;
  }

  /// Rebuilds if the width or the ring is off by a factor of two, or the heap has taken over.
  [[gnu::cold]] bool review() {
    const std::size_t population = size();
    const double width = bounded(tuner_.review(1 / rate_, population, scale_));
    const std::size_t ring = tuner_.ring_size(population);
    const bool suits = width * rate_ > 0.5 && width * rate_ < 2 && ring <= 2 * ring_.size() &&
                       4 * ring >= ring_.size() && late_.size() <= population / 2 + 16;
    if (suits) return false;
    rebuild(late_.empty() ? earliest_open() : std::min(late_[0].key, next_->event->key).time, width,
            &take_none);
    return true;
  }

  [[nodiscard]] double bounded(double width) const {
    return std::clamp(width, scale_.integral() ? 1 : 1e-300, 1e300);
  }

  [[gnu::cold, gnu::noinline]] void rebuild(Stamp earliest, double width, const Filter& take) {
    Vector<Bucket<Event>> old(tuner_.ring_size(size()));
    occupied_ = Occupancy(old.size());
    old.swap(ring_);
    FarEvents<Event> old_far = std::exchange(far_, {});
    mask_ = ring_.size() - 1;
    origin_ = earliest;
    const bool same_width = width == 1 / rate_;
    rate_ = 1 / bounded(width);
    open(0);
    stored_ = 0;
    const auto move = [&](const Event& event) {
      if (take(event)) return;
      store(event);
      ++stored_;
    };
    try {
      for (; !late_.empty(); late_.pop_back()) move(late_.back());
      for (plain_end_ = burst_end_ = next_; next_ != end_; ++next_)
        move(*static_cast<const Event*>(next_->event));
      for (Bucket<Event>& bucket : old) bucket.drain(*pool_, move);
      while (!old_far.empty()) old_far.take_nearest().drain(*pool_, move);
    } catch (...) {
      late_.clear();
      next_ = end_;
      throw;
    }
    head_.clear(*pool_);
    if (!same_width) tuner_.restart();
  }

  SortItem* next_ = nullptr;
  SortItem* burst_end_ = nullptr;
  SortItem* plain_end_ = nullptr;  ///< `end_`, or at most `next_` while the heap has events
  SortItem* end_ = nullptr;
  /// Into this head, which keeps every event until it is through.
  std::size_t insertions_left_ = 0;
  TimeScale scale_;
  Stamp origin_ = 0;
  double rate_ = 1e-300;  ///< buckets per unit of time; at first, one bucket takes everything
  double after_open_ = 1;
  double horizon_ = 64;
  std::size_t mask_ = 63;
  std::size_t stored_ = 0;  ///< in the ring and the far
  std::size_t open_ = 0;
  Pool* pool_;
  Vector<Bucket<Event>> ring_;
  Occupancy occupied_;
  Vector<SortItem> items_;
  Vector<Event> late_;
  Bucket<Event> head_;
  Event popped_{};
  CalendarTuner tuner_;
  FarEvents<Event> far_;
};

// Outside the class, so that they are not inline: an `extern template` then keeps a model's
// file from instantiating them.

template <class Event>
void Calendar<Event>::place(const Event& event) {
  const double at = position(event.key.time);
  if (at < after_open_ && precedes_head_end(event)) {
    // A narrower bucket would not have spared a straggler, or an event without a delay.
    if (push_to_head(event) && at >= after_open_ - 1 && event.key.depth() == 0)
      tuner_.landed_deep_in_head();
    --stored_;  // the caller counts it
  } else {
    store(event, at);
  }
}

template <class Event>
const Event* Calendar<Event>::peek_slowly() {
  if (!late_.empty() && tuner_.due(size())) review();
  if (next_ == end_ && !refill()) return nullptr;
  return late_first() ? late_.data() : static_cast<const Event*>(next_->event);
}

template <class Event>
const Event& Calendar<Event>::pop_slowly() {
  if (!late_first()) return *static_cast<const Event*>((next_++)->event);
  std::pop_heap(late_.begin(), late_.end(), Later{});
  popped_ = late_.back();
  late_.pop_back();
  if (late_.empty()) plain_end_ = end_;
  tuner_.served(1, popped_.key.time, popped_.key.time);
  return popped_;
}

}  // namespace warpkit::detail
