// A first-in first-out sequence in pooled chunks whose entries keep their number for life.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <warpkit/base/vector.hpp>
#include <warpkit/storage/arena.hpp>

namespace warpkit::detail {

/// Entries are raw memory to the log: its user constructs and destroys them.
template <class Entry>
class Log {
  static constexpr std::size_t per_chunk = std::bit_floor(16384 / sizeof(Entry) + 1);

 public:
  /// The calendar has another pool, so that it is never given a chunk that has left the cache.
  explicit Log(Arena& arena) : pool_(&arena.pool(per_chunk * sizeof(Entry))) {}

  /// Numbers start above 0, so that 0 can mean "none".
  [[nodiscard]] std::uint64_t begin() const { return begin_; }
  [[nodiscard]] std::uint64_t end() const { return end_; }
  [[nodiscard]] std::size_t size() const { return end_ - begin_; }

  Entry& operator[](std::uint64_t number) { return chunk(number / per_chunk)[number % per_chunk]; }

  /// Where the entry numbered `end()` goes. It joins the log with `append`.
  [[gnu::always_inline]] Entry* room() {
    if (next_ == limit_) [[unlikely]]
      grow();
    __builtin_prefetch(reinterpret_cast<const char*>(next_) + 6 * cache_line, 1);
    return next_;
  }

  void append() {
    ++next_;
    ++end_;
  }

  /// The first entry from `number` to `last` for which `passes` returns false, or `last`.
  std::uint64_t pass_while(std::uint64_t number, std::uint64_t last, const auto& passes) {
    while (number != last) {
      const std::uint64_t stop = std::min(last, (number / per_chunk + 1) * per_chunk);
      for (Entry* entry = &(*this)[number]; number != stop && passes(*entry); ++entry) ++number;
      if (number != stop) break;
    }
    return number;
  }

  void drop_before(std::uint64_t number) {
    for (auto index = begin_ / per_chunk; index < number / per_chunk; ++index)
      pool_->give(chunk(index));
    begin_ = number;
  }

 private:
  Entry*& chunk(std::uint64_t index) { return chunks_[index & (chunks_.size() - 1)]; }

  [[gnu::noinline]] void grow() {
    const std::uint64_t first = begin_ / per_chunk;
    const std::uint64_t added = end_ / per_chunk;
    if (added - first == chunks_.size()) {
      Vector<Entry*> larger(std::max<std::size_t>(64, 2 * chunks_.size()));
      for (auto index = first; index < added; ++index)
        larger[index & (larger.size() - 1)] = chunk(index);
      chunks_.swap(larger);
    }
    next_ = chunk(added) = static_cast<Entry*>(pool_->take());
    limit_ = next_ + per_chunk;
  }

  Entry* next_ = nullptr;
  Entry* limit_ = nullptr;
  std::uint64_t end_ = per_chunk;
  std::uint64_t begin_ = per_chunk;
  Pool* pool_;
  Vector<Entry*> chunks_;  ///< a ring, indexed by chunk number
};

}  // namespace warpkit::detail
