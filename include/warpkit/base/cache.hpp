// Cache lines: their size, and prefetching them.
#pragma once

#include <cstddef>

namespace warpkit::detail {

inline constexpr std::size_t cache_line = 64;
/// The alignment that keeps data which different threads write apart. It is two lines, because
/// processors fetch lines in aligned pairs.
inline constexpr std::size_t unshared = 2 * cache_line;

/// Fetches a line and takes it away from other cores. Without `-march`, the compiler's builtin only
/// does the first.
[[gnu::always_inline]] inline void prefetch_to_write(const void* address) {
#if defined(__x86_64__)
  asm("prefetchw (%0)" : : "r"(address));
#else
  __builtin_prefetch(address, 1);
  asm("");  // or GCC drops the calls to a function that does nothing but prefetch
#endif
}

/// For what another core has written: misses that are asked for together overlap.
[[gnu::always_inline]] inline void prefetch_lines(const void* first, std::size_t bytes) {
  for (std::size_t at = 0; at < bytes; at += cache_line)
    __builtin_prefetch(static_cast<const char*>(first) + at);
}

}  // namespace warpkit::detail
