// A worker's memory: pools of equal blocks, and the account of what they hold.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <forward_list>
#include <new>

#include <boost/pool/pool.hpp>

#include <warpkit/base/cache.hpp>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

namespace warpkit::detail {

/// An odd number of cache lines, so that the starts of many chunks do not share a cache set.
inline constexpr std::size_t chunk_bytes = 33 * cache_line;

/// The memory of pools and of large Vectors. Large blocks ask for huge pages, since events and LPs
/// are reached in no particular order and would otherwise miss the TLB.
struct Pages {
  using size_type = std::size_t;
  using difference_type = std::ptrdiff_t;

  static constexpr std::size_t huge = std::size_t{2} << 20U;
  /// The alignment is kept in front of each block, because `free` is not told the size.
  static constexpr std::size_t prefix = cache_line;

  /// Null if there is no memory, as Boost.Pool expects.
  static char* malloc(std::size_t bytes) {
    const std::size_t alignment = bytes > huge / 4 * 3 ? huge : cache_line;
    const std::size_t total = (bytes + prefix + alignment - 1) / alignment * alignment;
    void* block = ::operator new (total, std::align_val_t{alignment}, std::nothrow);
    if (block == nullptr) return nullptr;
#ifdef MADV_HUGEPAGE
    if (alignment == huge) ::madvise(block, total, MADV_HUGEPAGE);
#endif
    new (block) std::size_t(alignment);
    return static_cast<char*>(block) + prefix;
  }

  static void* allocate(std::size_t bytes) {
    if (char* data = malloc(bytes)) return data;
    throw std::bad_alloc();
  }

  static void free(void* data) {
    if (data == nullptr) return;
    void* block = static_cast<char*>(data) - prefix;
    ::operator delete (block, std::align_val_t{*static_cast<std::size_t*>(block)});
  }
};

/// Pools never give memory back, so both the present use and what is kept for reuse matter.
struct Usage {
  std::size_t pooled = 0;    ///< blocks in use
  std::size_t reserved = 0;  ///< the most that each pool has had in use, summed
  std::size_t other = 0;     ///< what lives outside the pools

  [[nodiscard]] std::size_t used() const { return pooled + other; }
  [[nodiscard]] std::size_t resident() const { return reserved + other; }
};

/// What the workers of one process hold together. Relaxed, since it only steers.
struct alignas(cache_line) Meter {
  std::atomic<std::size_t> used{0};
  std::atomic<std::size_t> resident{0};
  std::atomic<std::size_t> guessed{0};  ///< the part of `used` that is an estimate
  std::atomic<std::size_t> sudden{0};   ///< what may be taken at any moment, beyond `used`
};

/// Blocks of one size. The last one freed is the next one taken, and so is still in the cache.
class Pool {
 public:
  Pool(std::size_t block, Usage& usage)
      : pool_(block, std::clamp<std::size_t>(16384 / block, 1, 32),
              std::max<std::size_t>(1, (Pages::huge - 2 * Pages::prefix) / block)),
        block_(block),
        usage_(&usage) {}

  [[nodiscard]] std::size_t block() const { return block_; }

  [[gnu::noinline]] void* take() {
    void* block = pool_.malloc();
    if (block == nullptr) throw std::bad_alloc();
    if (spare_ == 0) {
      usage_->reserved += block_;
    } else {
      --spare_;
    }
    usage_->pooled += block_;
    return block;
  }

  void give(void* block) {
    pool_.free(block);
    ++spare_;
    usage_->pooled -= block_;
  }

 private:
  boost::pool<Pages> pool_;
  std::size_t block_;
  std::size_t spare_ = 0;
  Usage* usage_;
};

class Arena {
 public:
  Arena() = default;
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  /// Blocks are aligned as any type of that size, up to a cache line.
  [[gnu::cold]] Pool& pool(std::size_t block) {
    block = (block + sizeof(void*) - 1) / sizeof(void*) * sizeof(void*);
    for (Pool& pool : pools_) {
      if (pool.block() == block) return pool;
    }
    return pools_.emplace_front(block, usage_);
  }

  Usage& usage() { return usage_; }

 private:
  Usage usage_;
  std::forward_list<Pool> pools_;
};

}  // namespace warpkit::detail
