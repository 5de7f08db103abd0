// Which workers are active, and where the LPs then are. An LP's home is its worker while the first
// `most` workers of each rank are active. With fewer active, those share out the rank's LPs.
#pragma once

#include <span>
#include <utility>

#include <warpkit/placement/partition_map.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

class ActivePartition {
 public:
  ActivePartition() = default;

  [[gnu::cold]] ActivePartition(const Layout& layout, std::span<const Range> ranges,
                                std::size_t types, const Placement& placement, std::uint32_t most)
      : layout_(layout),
        types_(types),
        most_(most),
        active_(most),
        in_blocks_(placement.in_blocks() && layout.ranks == 1),
        partition_(ranges, types, in_blocks_ ? most : layout.workers, placement, is_wide(layout)) {
    if (most == layout.local() || in_blocks_) return;
    partition_ = redistributed(homes(), layout.local(), most);
  }

  [[nodiscard]] const PartitionMap& partition() const { return partition_; }
  [[nodiscard]] std::uint32_t most() const { return most_; }
  [[nodiscard]] std::uint32_t active() const { return active_; }

  /// By id, each LP's worker when `most` are at work.
  [[nodiscard]] Vector<WorkerId> homes() const {
    if (!homes_.empty()) return homes_;
    return in_blocks_ ? block_owners(partition_.ranges, most_) : partition_.owners();
  }

  void set_homes(Vector<WorkerId> homes) {
    homes_ = std::move(homes);
    in_blocks_ = false;
  }

  /// Spreads the LPs over `active` workers of each rank, and returns the previous partition.
  /// The tables of types and ranges stay where they are.
  [[gnu::cold]] PartitionMap set_active(std::uint32_t active) {
    if (!in_blocks_ && homes_.empty()) homes_ = homes();
    active_ = active;
    PartitionMap other = in_blocks_ || layout_.ranks * active == 1
                             ? PartitionMap(partition_.ranges, types_, active, {})
                             : redistributed(homes_, most_, active);
    other.types.swap(partition_.types);
    other.ranges.swap(partition_.ranges);
    std::swap(partition_, other);
    return other;
  }

 private:
  /// Shares the LPs of each rank's first `from` workers out evenly among its first `to`. Unless
  /// `to` divides `from`, that splits some workers' LPs.
  [[nodiscard]] PartitionMap redistributed(Vector<WorkerId> owners, std::uint32_t from,
                                           std::uint32_t to) const {
    Vector<std::uint64_t> sizes(layout_.workers);
    Vector<std::uint64_t> seen(layout_.workers);
    for (const WorkerId owner : owners) ++sizes[owner];
    for (WorkerId& owner : owners) {
      const std::uint32_t index = owner % layout_.local();
      const std::uint64_t place = index * sizes[owner] + seen[owner]++;
      owner += static_cast<WorkerId>(place * to / (from * sizes[owner])) - index;
    }
    return {partition_.ranges, types_, layout_.workers,
            [&](LpId id, std::uint32_t /*workers*/) { return owners[id]; }};
  }

  Layout layout_;
  std::size_t types_ = 0;
  std::uint32_t most_ = 1;
  std::uint32_t active_ = 1;
  bool in_blocks_ = false;  ///< of one process, so that no table of homes is needed
  PartitionMap partition_;
  Vector<WorkerId> homes_;
};

}  // namespace warpkit::detail
