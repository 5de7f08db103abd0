// Which workers are at work, and where the LPs then are. The first `active` workers of each rank
// share out the LPs that are at home on its first `most`.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include <warpkit/placement/atlas.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

class Seating {
 public:
  Seating() = default;

  [[gnu::cold]] Seating(const Layout& layout, std::span<const Range> ranges, std::size_t types,
                        const Placement& placement, std::uint32_t most)
      : layout_(layout),
        ranges_(ranges),
        types_(types),
        most_(most),
        active_(most),
        in_blocks_(placement.in_blocks() && layout.ranks == 1),
        atlas_(ranges, types, in_blocks_ ? most : layout.workers, placement, is_wide(layout)) {
    if (most == layout.local() || in_blocks_) return;
    atlas_ = folded(homes(), layout.local(), most);
  }

  [[nodiscard]] const Atlas& atlas() const { return atlas_; }
  [[nodiscard]] std::uint32_t most() const { return most_; }
  [[nodiscard]] std::uint32_t active() const { return active_; }

  /// By id, each LP's worker when `most` are at work.
  [[nodiscard]] std::vector<WorkerId> homes() const {
    if (!homes_.empty()) return homes_;
    const Atlas blocks = in_blocks_ ? Atlas(ranges_, types_, most_, {}) : Atlas();
    std::vector<WorkerId> all(atlas_.count);
    for (LpId id = 0; id < atlas_.count; ++id) all[id] = (in_blocks_ ? blocks : atlas_).owner(id);
    return all;
  }

  void rehome(std::vector<WorkerId> homes) {
    homes_ = std::move(homes);
    in_blocks_ = false;
  }

  /// Returns the atlas that this replaces. The tables of types and ranges stay where they are.
  [[gnu::cold]] Atlas reseat(std::uint32_t active) {
    if (!in_blocks_ && homes_.empty()) homes_ = homes();
    active_ = active;
    Atlas other = in_blocks_ || layout_.ranks * active == 1 ? Atlas(ranges_, types_, active, {})
                                                            : folded(homes_, most_, active);
    other.types.swap(atlas_.types);
    other.ranges.swap(atlas_.ranges);
    std::swap(atlas_, other);
    return other;
  }

 private:
  /// Shares the LPs of each rank's first `from` workers out evenly among its first `to`. Unless
  /// `to` divides `from`, that splits some workers' LPs.
  [[nodiscard]] Atlas folded(std::vector<WorkerId> owners, std::uint32_t from,
                             std::uint32_t to) const {
    std::vector<std::uint64_t> sizes(layout_.workers);
    std::vector<std::uint64_t> seen(layout_.workers);
    for (const WorkerId owner : owners) ++sizes[owner];
    for (WorkerId& owner : owners) {
      const std::uint32_t index = owner % layout_.local();
      const std::uint64_t place = index * sizes[owner] + seen[owner]++;
      owner += static_cast<WorkerId>(place * to / (from * sizes[owner])) - index;
    }
    return {ranges_, types_, layout_.workers,
            [&](LpId id, std::uint32_t /*workers*/) { return owners[id]; }};
  }

  Layout layout_;
  std::span<const Range> ranges_;
  std::size_t types_ = 0;
  std::uint32_t most_ = 1;
  std::uint32_t active_ = 1;
  bool in_blocks_ = false;  ///< of one process, so that no table of homes is needed
  Atlas atlas_;
  std::vector<WorkerId> homes_;
};

}  // namespace warpkit::detail
