// The alignment that keeps data which different threads write out of each other's cache lines.
#pragma once

#include <cstddef>

namespace warpkit::detail {

/// Two lines, because processors fetch lines in aligned pairs.
inline constexpr std::size_t unshared = 128;

}  // namespace warpkit::detail
