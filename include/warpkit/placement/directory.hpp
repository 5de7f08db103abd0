// Where each LP lives: its worker, and its slot among that worker's LPs of its type.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include <warpkit/model/error.hpp>
#include <warpkit/placement/placement.hpp>

namespace warpkit::detail {

/// The LPs of one `add`.
struct Range {
  LpId first = 0;
  LpId size = 0;
  std::uint8_t type = 0;
};

struct Place {
  WorkerId owner = 0;
  /// At the owner, the slot. Where LPs move, the others keep here how often this one has.
  std::uint32_t slot = 0;
};

constexpr LpId block_start(WorkerId worker, LpId size, std::uint32_t workers) {
  return static_cast<LpId>((std::uint64_t{worker} * size + workers - 1) / workers);
}

constexpr WorkerId block_owner(LpId index, LpId size, std::uint32_t workers) {
  return static_cast<WorkerId>(std::uint64_t{index} * workers / size);
}

/// The placement that the workers of a process share.
struct Atlas {
  std::uint32_t workers = 1;
  LpId count = 0;
  std::vector<std::uint8_t> types;    ///< by id; empty if the model has one type
  std::vector<Place> places;          ///< by id; empty if arithmetic on the id gives the place
  std::vector<std::uint32_t> filled;  ///< with `places`, the slots of each worker and type

  Atlas() = default;

  [[gnu::cold]] Atlas(std::span<const Range> ranges, std::size_t type_count,
                      std::uint32_t worker_count, const Placement& placement)
      : workers(worker_count), count(ranges.back().first + ranges.back().size) {
    if (type_count > 1) {
      types.reserve(count);
      for (const Range& range : ranges) types.insert(types.end(), range.size, range.type);
    }
    const bool one_block_each = placement.in_blocks() && (ranges.size() == 1 || workers == 1);
    if (type_count == 1 && one_block_each) return;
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
    return places.empty() ? block_owner(id, count, workers) : places[id].owner;
  }

 private:
  [[nodiscard]] WorkerId ask(const Placement& placement, LpId id) const {
    const std::int64_t owner = placement(id, workers);
    if (owner < 0 || owner >= workers) {
      throw Error(text("Options::placement put LP ", id, " on worker ", owner,
                       ", but workers end at ", workers - 1, "."));
    }
    return static_cast<WorkerId>(owner);
  }
};

/// One worker's view. It is exact about the worker's own LPs; where LPs move it may be out of date
/// about the others, and then names a worker that knows better.
class Directory {
 public:
  /// A worker beyond the atlas's has no LPs.
  Directory(const Atlas& atlas, WorkerId self)
      : first_(block_start(std::min(self, atlas.workers), atlas.count, atlas.workers)),
        size_(block_start(std::min(self + 1, atlas.workers), atlas.count, atlas.workers) - first_),
        count_(atlas.count),
        workers_(atlas.workers),
        self_(self),
        places_(atlas.places.empty() ? nullptr : atlas.places.data()),
        owners_(atlas.workers == 1 ? nullptr : places_) {
    const std::size_t types = atlas.filled.size() / workers_;
    for (std::size_t type = 0; type < types && self < workers_; ++type)
      counts_.push_back(atlas.filled[self * types + type]);
  }

  /// How many LPs of a type the atlas gives this worker.
  [[nodiscard]] std::size_t count(std::size_t type) const {
    return counts_.empty() ? size_ : counts_[type];
  }

  [[nodiscard]] bool has_all() const { return workers_ == 1; }
  [[nodiscard]] bool is_local(LpId id) const {
    return owners_ == nullptr ? id - first_ < size_ : owners_[id].owner == self_;
  }
  [[nodiscard]] std::uint32_t slot(LpId id) const {
    return places_ == nullptr ? id - first_ : places_[id].slot;
  }
  [[nodiscard]] WorkerId owner(LpId id) const {
    return places_ == nullptr ? block_owner(id, count_, workers_) : places_[id].owner;
  }

  /// Visits this worker's LPs of one range, in id order.
  template <class Visit>
  void for_each_local(const Range& range, Visit&& visit) const {
    const LpId from = places_ == nullptr ? std::max(range.first, first_) : range.first;
    const LpId to =
        std::min(range.first + range.size, places_ == nullptr ? first_ + size_ : count_);
    for (LpId id = from; id < to; ++id) {
      if (is_local(id)) visit(id);
    }
  }

  void arrived(LpId id, std::uint32_t slot) { own(id) = {self_, slot}; }
  void left(LpId id, Place place) { own(id) = place; }

  /// News may come out of order: that of the later move wins.
  void heard(LpId id, Place place) {
    if (!is_local(id) && place.slot > own(id).slot) own(id) = place;
  }

  [[nodiscard]] std::size_t bytes() const { return own_.size() * sizeof(Place); }

 private:
  /// Until the first move, the atlas serves.
  Place& own(LpId id) {
    if (own_.empty()) {
      own_.reserve(count_);
      for (LpId each = 0; each < count_; ++each)
        own_.push_back({owner(each), is_local(each) ? slot(each) : 0});
      owners_ = places_ = own_.data();
    }
    return own_[id];
  }

  LpId first_;
  LpId size_;
  LpId count_;
  std::uint32_t workers_;
  WorkerId self_;
  const Place* places_;
  const Place* owners_;  ///< the same, unless one worker has all LPs
  std::vector<Place> own_;
  std::vector<std::uint32_t> counts_;  ///< by type
};

}  // namespace warpkit::detail
