// How a model names its LPs and lists its types.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>

namespace warpkit {

/// LPs are numbered from 0, in the order in which they were added.
using LpId = std::uint32_t;

/// Workers are numbered from 0 across all processes.
using WorkerId = std::uint32_t;

/// The sender of an event that the host program injected.
inline constexpr LpId host = std::numeric_limits<LpId>::max();

/// An id whose LP type is known, so that a send to it is checked at compile time.
template <class Lp>
struct Id {
  LpId value = 0;
  constexpr operator LpId() const { return value; }  // NOLINT(google-explicit-constructor)
};

/// The consecutive ids that one `Simulation::add` gave out.
template <class Lp>
struct Group {
  LpId first = 0;
  LpId size = 0;

  /// The id of the group's LP number `index`. It does not check the index.
  constexpr Id<Lp> operator[](std::size_t index) const {
    return {first + static_cast<LpId>(index)};
  }
  [[nodiscard]] constexpr bool contains(LpId id) const { return id - first < size; }
  /// The inverse of `[]`, for an id that the group contains. It does not check that.
  [[nodiscard]] constexpr LpId index_of(LpId id) const { return id - first; }
};

/// The event types that an LP type handles.
template <class... Types>
struct Events {};

/// The LP types of a model.
template <class... Types>
struct Lps {};

}  // namespace warpkit

namespace warpkit::detail {

/// The ids that one `Simulation::add` gave out, and the index of their LP type.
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
