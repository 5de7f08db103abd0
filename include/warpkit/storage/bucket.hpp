// An unordered bag of events in pooled chunks, with constant-time insertion.
#pragma once

#include <cstddef>
#include <new>
#include <span>
#include <utility>

#include <warpkit/storage/arena.hpp>

namespace warpkit::detail {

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

}  // namespace warpkit::detail
