// The pending events: a calendar queue (Brown, "Calendar Queues") whose buckets are unsorted
// chunks. From earliest to latest, an event is in
//   the head   the bucket being served, sorted; arrivals that precede its last event go to a heap;
//   the ring   buckets of equal width; the open one also takes whatever follows the head's last;
//   the far    events beyond the ring's horizon.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <utility>
#include <vector>

#if defined(__x86_64__)
#include <emmintrin.h>
#endif

#include <warpkit/model/function_ref.hpp>
#include <warpkit/storage/bucket.hpp>
#include <warpkit/storage/calendar_tuner.hpp>
#include <warpkit/storage/far_events.hpp>
#include <warpkit/storage/key_sort.hpp>

namespace warpkit::detail {

template <class Event, TimeType Time>
class Calendar {
 public:
  using Filter = FunctionRef<bool(const Event&)>;

  /// How many events ahead `upcoming` looks.
  static constexpr std::size_t foresight = 8;

  explicit Calendar(Arena& arena) : pool_(&arena.pool(chunk_bytes)), ring_(64), occupied_(1) {}

  [[nodiscard]] std::size_t size() const {
    return stored_ + static_cast<std::size_t>(end_ - next_) + late_.size();
  }

  /// Memory outside the pool.
  [[nodiscard]] std::size_t extra_bytes() const {
    return items_.capacity() * sizeof(SortItem) + late_.capacity() * sizeof(Event) +
           ring_.capacity() * sizeof(Bucket<Event>);
  }

  /// The usual insertion: room to build an event of that time in, or null if it needs `push`.
  [[gnu::always_inline]] Event* claim(Stamp time) {
    const std::size_t number = bucket_number(position(time));
    if (number - open_ - 1 >= mask_) [[unlikely]]
      return nullptr;
    Bucket<Event>& bucket = ring_[number & mask_];
    if (!bucket.has_room()) [[unlikely]]
      return nullptr;
    ++stored_;
    return bucket.claim();
  }

  [[gnu::noinline]] void push(const Event& event) {
    const double at = position(event.key.time);
    if (at < after_open_) {
      if (at >= after_open_ - 1 && event.key.depth() == 0) tuner_.landed_in_head();
      if (next_ != end_ && event.key < end_[-1].event->key) {
        late_.push_back(event);
        std::push_heap(late_.begin(), late_.end(), Later{});
        plain_end_ = next_;
        return;
      }
    }
    store(event);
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

  /// The usual removal: the earliest event if it is at hand and before `time`, else null.
  const Event* pop_before(Stamp time) {
    if (next_ >= plain_end_ || next_->event->key.time >= time) [[unlikely]]
      return nullptr;
    return static_cast<const Event*>((next_++)->event);
  }

  /// An event that comes soon after the one just popped.
  [[nodiscard]] const EventHeader& upcoming() const { return *next_[foresight - 1].event; }

  template <class Visit>
  void for_each(Visit&& visit) const {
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
  static constexpr TimeScale scale{std::same_as<Time, std::int64_t>};

  static constexpr auto take_none = [](const Event& /*event*/) { return false; };

  struct Later {
    bool operator()(const Event& a, const Event& b) const { return b.key < a.key; }
  };

  /// The bucket number, with its fraction. It need only grow with time, so rounding is harmless.
  [[nodiscard]] double position(Stamp time) const {
    return static_cast<double>(std::bit_cast<Time>(time) - origin_) * rate_;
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

  [[gnu::noinline]] void store(const Event& event) {
    const double at = position(event.key.time);
    if (at >= horizon_) return far_.push(event, *pool_);
    const std::size_t index = (at < after_open_ ? open_ : static_cast<std::size_t>(at)) & mask_;
    ring_[index].push(event, *pool_);
    occupied_[index / 64] |= std::uint64_t{1} << (index % 64);
  }

  [[gnu::noinline]] const Event* peek_slowly() {
    if (!late_.empty() && tuner_.due(size()))
      review(std::min(late_[0].key, next_->event->key).time);
    if (next_ == end_ && !refill()) return nullptr;
    return late_first() ? late_.data() : static_cast<const Event*>(next_->event);
  }

  [[gnu::noinline]] const Event& pop_slowly() {
    if (!late_first()) return *static_cast<const Event*>((next_++)->event);
    std::pop_heap(late_.begin(), late_.end(), Later{});
    popped_ = late_.back();
    late_.pop_back();
    if (late_.empty()) plain_end_ = end_;
    tuner_.served(1, popped_.key.time, popped_.key.time);
    return popped_;
  }

  [[nodiscard]] bool late_first() const {
    return !late_.empty() && late_[0].key < next_->event->key;
  }

  /// Makes the next bucket the head.
  bool refill() {
    head_.clear(*pool_);
    if (late_.capacity() > 1024) late_ = std::vector<Event>();
    if (stored_ == 0) return false;
    seek();
    std::size_t count = ring_[open_ & mask_].size();
    const bool crowded = count > 16 * tuner_.target(stored_) && count > stored_ / 4;
    if ((crowded && resample(count)) || (tuner_.due(stored_) && review(earliest_open()))) {
      seek();
      count = ring_[open_ & mask_].size();
    }
    sort_head(count);
    return true;
  }

  /// How many buckets after the open one the first with events is; the ring's size if none is.
  [[nodiscard]] std::size_t gap() const {
    for (std::size_t ahead = 0; ahead < ring_.size();) {
      const std::size_t index = (open_ + ahead) & mask_;
      const std::uint64_t bits = occupied_[index / 64] >> (index % 64);
      if (bits != 0) return ahead + static_cast<std::size_t>(std::countr_zero(bits));
      ahead += 64 - index % 64;
    }
    return ring_.size();
  }

  /// Opens the bucket that holds the earliest event.
  void seek() {
    std::size_t ahead = gap();
    const std::size_t before = open_;
    bool moved = false;
    while (!far_.empty()) {
      const double at = position(far_.earliest());
      if (ahead == ring_.size()) {
        origin_ = std::bit_cast<Time>(far_.earliest());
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
    if (items_.size() < 2 * count + foresight || items_.size() > 16 * count + 65536) {
      next_ = end_ = plain_end_ = nullptr;
      items_ = std::vector<SortItem>(2 * (count + count / 4) + 256);
    }
    const std::size_t index = open_ & mask_;
    head_.swap(ring_[index]);
    occupied_[index / 64] &= ~(std::uint64_t{1} << (index % 64));
    SortItem* item = items_.data();
    Stamp low = never;
    Stamp high = 0;
    head_.for_each([&](const Event& event) {
      *item++ = {event.key.time, &event};
      low = std::min(low, event.key.time);
      high = std::max(high, event.key.time);
    });
    KeySort::sort(items_.data(), item, count, low, high);
    std::fill_n(item, foresight, item[-1]);
    next_ = items_.data();
    end_ = plain_end_ = item;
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
    std::size_t seen = 0;
    std::size_t taken = 0;
    ring_[open_ & mask_].for_each([&](const Event& event) {
      if (seen++ == taken * stride && taken < sample.size()) sample[taken++] = event.key.time;
    });
    std::make_heap(sample.begin(), sample.end());
    std::sort_heap(sample.begin(), sample.end());
    const std::size_t quartile = sample.size() / 4;
    if (sample[quartile] == sample[0]) return false;
    const double per_event =
        scale.span(sample[0], sample[quartile]) / static_cast<double>(quartile * stride);
    rebuild(earliest_open(), per_event * static_cast<double>(tuner_.target(stored_)), take_none);
    return true;
  }

  /// Rebuilds if the width or the ring is off by a factor of two, or the heap has taken over.
  [[gnu::cold]] bool review(Stamp earliest) {
    const std::size_t population = size();
    const double width = bounded(tuner_.review(1 / rate_, population, scale));
    const std::size_t ring = tuner_.ring_size(population);
    const bool suits = width * rate_ > 0.5 && width * rate_ < 2 && ring <= 2 * ring_.size() &&
                       4 * ring >= ring_.size() && late_.size() <= population / 2 + 16;
    if (!suits) rebuild(earliest, width, take_none);
    return !suits;
  }

  static double bounded(double width) {
    return std::clamp(width, scale.integral() ? 1 : 1e-300, 1e300);
  }

  [[gnu::cold, gnu::noinline]] void rebuild(Stamp earliest, double width, const Filter& take) {
    std::vector<Bucket<Event>> old(tuner_.ring_size(size()));
    occupied_.assign(old.size() / 64, 0);
    old.swap(ring_);
    FarEvents<Event> old_far = std::exchange(far_, {});
    mask_ = ring_.size() - 1;
    origin_ = std::bit_cast<Time>(earliest);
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
      for (plain_end_ = next_; next_ != end_; ++next_)
        move(*static_cast<const Event*>(next_->event));
      for (Bucket<Event>& bucket : old) bucket.drain(*pool_, move);
      while (!old_far.empty()) old_far.take_nearest().drain(*pool_, move);
    } catch (...) {
      late_.clear();
      next_ = end_;
      throw;
    }
    head_.clear(*pool_);
    tuner_.restart();
  }

  const SortItem* next_ = nullptr;
  const SortItem* plain_end_ = nullptr;  ///< `end_`, or at most `next_` while the heap has events
  const SortItem* end_ = nullptr;
  Time origin_ = 0;
  double rate_ = 1e-300;  ///< buckets per unit of time; at first, one bucket takes everything
  double after_open_ = 1;
  double horizon_ = 64;
  std::size_t mask_ = 63;
  std::size_t stored_ = 0;  ///< in the ring and the far
  std::size_t open_ = 0;
  Pool* pool_;
  std::vector<Bucket<Event>> ring_;
  std::vector<std::uint64_t> occupied_;
  std::vector<SortItem> items_;
  std::vector<Event> late_;
  Bucket<Event> head_;
  Event popped_{};
  CalendarTuner tuner_;
  FarEvents<Event> far_;
};

}  // namespace warpkit::detail
