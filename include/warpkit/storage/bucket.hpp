// The buckets of the calendar and of the queue of windows.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/model/time.hpp>
#include <warpkit/storage/arena.hpp>

namespace warpkit::detail {

/// An unordered bag of events in pooled chunks, with constant-time insertion.
///
/// The pool owns the chunks; a bucket that is destroyed leaves them to it.
template <class Event>
class Bucket {
 public:
  Bucket() = default;
  Bucket(Bucket&& other) noexcept { swap(other); }
  Bucket& operator=(Bucket&& other) noexcept {
    swap(other);
    return *this;
  }

  [[nodiscard]] bool empty() const { return next_ == nullptr; }
  [[nodiscard]] bool has_room() const { return next_ != end_; }

  [[nodiscard]] std::size_t size() const {
    std::size_t room = 0;
    for (const Chunk* chunk = newest_; chunk != nullptr; chunk = chunk->older) room += per_chunk;
    return room - static_cast<std::size_t>(end_ - next_);
  }

  /// Room for one more event; needs `has_room()`. By the bucket's next turn, the line after is
  /// there.
  [[gnu::always_inline]] Event* claim() {
    __builtin_prefetch(reinterpret_cast<const char*>(next_) + sizeof(Event) + cache_line - 1, 1);
    return next_++;
  }

  const Event* push(const Event& event, Pool& pool) {
    if (!has_room()) {
      auto* chunk = new (pool.take()) Chunk;
      chunk->older = std::exchange(newest_, chunk);
      next_ = chunk->events;
      end_ = next_ + per_chunk;
    }
    return &(*claim() = event);
  }

  /// Calls `visit(events, ahead)`, from the newest chunk to the oldest. Chunks lie far apart, so
  /// the processor does not fetch the next one by itself: `ahead` is its start, for prefetching.
  void for_each_chunk(const auto& visit) const {
    const Event* last = next_;
    for (const Chunk* chunk = newest_; chunk != nullptr;) {
      const Event* first = chunk->events;
      const bool more = (chunk = chunk->older) != nullptr;
      visit(std::span(first, last), more ? chunk->events : first);
      if (more) last = chunk->events + per_chunk;
    }
  }

  void for_each(const auto& visit) const {
    for_each_chunk([&](std::span<const Event> events, const Event* /*ahead*/) {
      for (const Event& event : events) visit(event);
    });
  }

  /// Visits and removes every event, freeing each chunk before it reads the next.
  void drain(Pool& pool, const auto& visit) {
    while (newest_ != nullptr) {
      for (const Event* event = newest_->events; event != next_; ++event) visit(*event);
      pool.give(std::exchange(newest_, newest_->older));
      next_ = end_ = newest_ == nullptr ? nullptr : newest_->events + per_chunk;
    }
  }

  void clear(Pool& pool) {
    while (newest_ != nullptr) pool.give(std::exchange(newest_, newest_->older));
    next_ = end_ = nullptr;
  }

  void swap(Bucket& other) noexcept {
    std::swap(next_, other.next_);
    std::swap(end_, other.end_);
    std::swap(newest_, other.newest_);
  }

 private:
  static constexpr std::size_t per_chunk = (chunk_bytes - sizeof(void*)) / sizeof(Event);

  struct Chunk {
    Chunk* older;
    Event events[per_chunk];  // NOLINT(modernize-avoid-c-arrays)
  };
  static_assert(sizeof(Chunk) <= chunk_bytes);

  Event* next_ = nullptr;
  Event* end_ = nullptr;
  Chunk* newest_ = nullptr;  ///< the only one that may have room
};

/// Which buckets of a ring hold events: a bit for each, so that empty ones are skipped 64 at a
/// time.
class Occupancy {
 public:
  /// `buckets` is a power of two, and at least 64.
  explicit Occupancy(std::size_t buckets) : words_(buckets / 64) {}

  void set(std::size_t index) { words_[index / 64] |= bit(index); }
  void clear(std::size_t index) { words_[index / 64] &= ~bit(index); }

  /// How many empty buckets precede the first with events, going round the ring from `position`.
  /// It is the ring's size if all are empty.
  [[nodiscard]] std::size_t gap_from(std::size_t position) const {
    const std::size_t buckets = 64 * words_.size();
    for (std::size_t ahead = 0; ahead < buckets;) {
      const std::size_t index = (position + ahead) & (buckets - 1);
      const std::uint64_t bits = words_[index / 64] >> (index % 64);
      if (bits != 0) return ahead + static_cast<std::size_t>(std::countr_zero(bits));
      ahead += 64 - index % 64;
    }
    return buckets;
  }

 private:
  static std::uint64_t bit(std::size_t index) { return std::uint64_t{1} << (index % 64); }

  Vector<std::uint64_t> words_;
};

/// Calls `write(*claim(event), event)` for each event, or `place_slowly(event)` if `claim` returns
/// null. Every place that was claimed is written before `place_slowly` is called.
///
/// Claiming and writing are separate loops. In a single one, a processor that has seen two events
/// go to one bucket delays each claim until it knows the address of the last write, which can
/// double the time.
template <class Event>
[[gnu::always_inline]] inline void scatter(std::span<const Event> events, const auto& claim,
                                           const auto& write, const auto& place_slowly) {
  std::array<Event*, 96> places;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  while (!events.empty()) {
    const std::size_t most = std::min(events.size(), places.size());
    std::size_t count = 0;
    for (; count < most; ++count) {
      places[count] = claim(events[count]);
      if (places[count] == nullptr) break;
    }
    for (std::size_t i = 0; i < count; ++i) write(*places[i], events[i]);
    if (count < most) place_slowly(events[count++]);
    events = events.subspan(count);
  }
}

/// The events beyond the calendar's horizon, in a radix heap (Ahuja, Mehlhorn, Orlin and Tarjan,
/// "Faster Algorithms for the Shortest Path Problem"). However they are spread, an event moves at
/// most once for each bit of its time, and an outlier is not touched until its turn.
template <class Event>
class FarEvents {
 public:
  [[nodiscard]] bool empty() const { return occupied_ == 0; }
  [[nodiscard]] Stamp earliest() const { return earliest_[lowest()]; }

  /// The event is no earlier than any that `take_nearest` has returned first.
  void push(const Event& event, Pool& pool) {
    const auto level = static_cast<std::size_t>(std::bit_width(event.key.time ^ pivot_));
    earliest_[level] =
        levels_[level].empty() ? event.key.time : std::min(earliest_[level], event.key.time);
    levels_[level].push(event, pool);
    occupied_ |= std::uint64_t{1} << level;
  }

  /// The group that holds the earliest event. Those that are still far can be pushed again.
  Bucket<Event> take_nearest() {
    const std::size_t level = lowest();
    pivot_ = earliest_[level];
    occupied_ &= occupied_ - 1;
    return std::move(levels_[level]);
  }

  void for_each(const auto& visit) const {
    for (const Bucket<Event>& level : levels_) level.for_each(visit);
  }

 private:
  [[nodiscard]] std::size_t lowest() const {
    return static_cast<std::size_t>(std::countr_zero(occupied_));
  }

  /// Level n holds the times whose highest bit that differs from the pivot's is bit n - 1.
  std::array<Bucket<Event>, 64> levels_;
  std::array<Stamp, 64> earliest_{};
  std::uint64_t occupied_ = 0;
  Stamp pivot_ = 0;
};

}  // namespace warpkit::detail
