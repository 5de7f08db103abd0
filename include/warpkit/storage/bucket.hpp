// An unordered bag of events in pooled chunks, with constant-time insertion.
#pragma once

#include <cstddef>
#include <new>
#include <span>
#include <utility>

#include <boost/intrusive/slist.hpp>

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
  ~Bucket() = default;

  [[nodiscard]] bool empty() const { return next_ == nullptr; }
  [[nodiscard]] bool has_room() const { return next_ != end_; }

  [[nodiscard]] std::size_t size() const {
    return chunks_.size() * per_chunk - static_cast<std::size_t>(end_ - next_);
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
      chunks_.push_front(*chunk);
      next_ = chunk->events;
      end_ = next_ + per_chunk;
    }
    return &(*claim() = event);
  }

  /// Calls `visit(events, ahead)`, from the newest chunk to the oldest. Chunks lie far apart, so
  /// the processor does not fetch the next one by itself: `ahead` is its start, for prefetching.
  template <class Visit>
  void for_each_chunk(Visit&& visit) const {
    const Event* last = next_;
    for (auto chunk = chunks_.begin(); chunk != chunks_.end();) {
      const Event* first = chunk->events;
      const bool more = ++chunk != chunks_.end();
      visit(std::span(first, last), more ? chunk->events : first);
      if (more) last = chunk->events + per_chunk;
    }
  }

  template <class Visit>
  void for_each(Visit&& visit) const {
    for_each_chunk([&](std::span<const Event> events, const Event* /*ahead*/) {
      for (const Event& event : events) visit(event);
    });
  }

  /// Visits and removes every event, freeing each chunk before it reads the next.
  template <class Visit>
  void drain(Pool& pool, Visit&& visit) {
    while (!chunks_.empty()) {
      Chunk& chunk = chunks_.front();
      for (const Event* event = chunk.events; event != next_; ++event) visit(*event);
      chunks_.pop_front();
      pool.give(&chunk);
      next_ = end_ = chunks_.empty() ? nullptr : chunks_.front().events + per_chunk;
    }
  }

  void clear(Pool& pool) {
    chunks_.clear_and_dispose([&](Chunk* chunk) { pool.give(chunk); });
    next_ = end_ = nullptr;
  }

  void swap(Bucket& other) noexcept {
    std::swap(next_, other.next_);
    std::swap(end_, other.end_);
    chunks_.swap(other.chunks_);
  }

 private:
  static constexpr std::size_t per_chunk = (chunk_bytes - sizeof(void*)) / sizeof(Event);

  struct Chunk : boost::intrusive::slist_base_hook<
                     boost::intrusive::link_mode<boost::intrusive::normal_link>> {
    Event events[per_chunk];  // NOLINT(modernize-avoid-c-arrays)
  };
  static_assert(sizeof(Chunk) <= chunk_bytes);

  Event* next_ = nullptr;
  Event* end_ = nullptr;
  /// The newest chunk comes first and is the only one that may have room.
  boost::intrusive::slist<Chunk, boost::intrusive::linear<true>,
                          boost::intrusive::constant_time_size<false>>
      chunks_;
};

}  // namespace warpkit::detail
