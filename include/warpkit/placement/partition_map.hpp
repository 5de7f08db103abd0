// Maps each LP to its worker and its slot there. The workers of a process share one, read-only.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/model/ids.hpp>
#include <warpkit/placement/placement.hpp>

namespace warpkit::detail {

struct Place {
  WorkerId owner = 0;
  /// For the owner, the LP's slot. Other workers keep the LP's count of migrations here.
  std::uint32_t slot = 0;
};

constexpr LpId block_start(WorkerId worker, LpId size, std::uint32_t workers) {
  return static_cast<LpId>((std::uint64_t{worker} * size + workers - 1) / workers);
}

constexpr WorkerId block_owner(LpId index, LpId size, std::uint32_t workers) {
  return static_cast<WorkerId>(std::uint64_t{index} * workers / size);
}

/// By id, each LP's worker if every range is split evenly.
[[gnu::cold]] inline Vector<WorkerId> block_owners(std::span<const Range> ranges,
                                                   std::uint32_t workers) {
  Vector<WorkerId> owners;
  owners.reserve(ranges.back().first + ranges.back().size);
  for (const Range& range : ranges) {
    for (LpId index = 0; index < range.size; ++index)
      owners.push_back(block_owner(index, range.size, workers));
  }
  return owners;
}

struct PartitionMap {
  std::uint32_t workers = 1;
  LpId count = 0;
  bool compact = false;          ///< it keeps no table by id for a placement in blocks
  Vector<Range> ranges;          ///< as they were added
  Vector<std::uint8_t> types;    ///< by id; empty if the model has one type, or if compact
  Vector<Place> places;          ///< by id; empty if arithmetic on the id gives the place
  Vector<std::uint32_t> filled;  ///< with `places`, the slots of each worker and type

  PartitionMap() = default;

  [[gnu::cold]] PartitionMap(std::span<const Range> given, std::size_t type_count,
                             std::uint32_t worker_count, const Placement& placement,
                             bool is_compact = false)
      : workers(worker_count),
        count(given.back().first + given.back().size),
        compact(is_compact),
        ranges(given.size(), [&](std::size_t index) { return given[index]; }) {
    if (type_count > 1 && !compact) {
      types.reserve(count);
      for (const Range& range : ranges) types.resize(types.size() + range.size, range.type);
    }
    const bool one_block_each = type_count == 1 && (ranges.size() == 1 || workers == 1);
    if (placement.in_blocks() && (one_block_each || compact)) return;
    places.resize(count);
    filled.resize(type_count * workers);
    for (const Range& range : ranges) {
      for (LpId index = 0; index < range.size; ++index) {
        const LpId id = range.first + index;
        const WorkerId owner =
            placement.in_blocks() ? block_owner(index, range.size, workers) : ask(placement, id);
        places[id] = {owner, filled[owner * type_count + range.type]++};
      }
    }
  }

  [[nodiscard]] WorkerId owner(LpId id) const {
    if (!places.empty()) return places[id].owner;
    const Range& range = range_of(ranges, id);
    return block_owner(id - range.first, range.size, workers);
  }

  /// By id.
  [[nodiscard, gnu::cold]] Vector<WorkerId> owners() const {
    return {count, [&](std::size_t id) { return owner(static_cast<LpId>(id)); }};
  }

  /// Visits in id order the LPs of one range that are on `many` workers from `first` on.
  void for_each_of(const Range& range, WorkerId first, std::uint32_t many,
                   const auto& visit) const {
    const auto start = [&](WorkerId worker) {
      return range.first + block_start(std::min(worker, workers), range.size, workers);
    };
    const LpId end = start(places.empty() ? first + many : workers);
    for (LpId id = start(places.empty() ? first : 0); id < end; ++id) {
      if (places.empty() || places[id].owner - first < many) visit(id);
    }
  }

  void for_each_of(WorkerId first, std::uint32_t many, const auto& visit) const {
    for (const Range& range : ranges) for_each_of(range, first, many, visit);
  }

 private:
  [[nodiscard]] WorkerId ask(const Placement& placement, LpId id) const {
    const std::int64_t owner = placement(id, workers);
    if (owner < 0 || owner >= workers) {
      throw_error("Options::placement put LP ", id, " on worker ", owner, ", but workers end at ",
                  workers - 1, ".");
    }
    return static_cast<WorkerId>(owner);
  }
};

}  // namespace warpkit::detail
