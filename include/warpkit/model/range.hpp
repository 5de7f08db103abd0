// The LPs of one `add`.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include <warpkit/model/ids.hpp>

namespace warpkit::detail {

struct Range {
  LpId first = 0;
  LpId size = 0;
  std::uint8_t type = 0;
};

/// The ranges are in id order, and one of them has the id.
[[gnu::noinline, gnu::pure]] inline const Range& range_of(std::span<const Range> ranges, LpId id) {
  return *std::partition_point(ranges.begin(), ranges.end() - 1,
                               [&](const Range& range) { return range.first + range.size <= id; });
}

}  // namespace warpkit::detail
