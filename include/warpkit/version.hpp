// The library's version. The build reads it from here. A release keeps the public API of every
// earlier one with the same major number.
#pragma once

#define WARPKIT_VERSION_MAJOR 1
#define WARPKIT_VERSION_MINOR 1
#define WARPKIT_VERSION_PATCH 0

#define WARPKIT_DETAIL_QUOTE(major, minor, patch) #major "." #minor "." #patch
#define WARPKIT_DETAIL_VERSION(major, minor, patch) WARPKIT_DETAIL_QUOTE(major, minor, patch)

namespace warpkit {

/// Such as "1.1.0".
inline constexpr const char* version =
    WARPKIT_DETAIL_VERSION(WARPKIT_VERSION_MAJOR, WARPKIT_VERSION_MINOR, WARPKIT_VERSION_PATCH);

}  // namespace warpkit

#undef WARPKIT_DETAIL_QUOTE
#undef WARPKIT_DETAIL_VERSION
