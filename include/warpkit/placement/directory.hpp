// Where each LP lives, as one worker knows it: its worker, and its slot among that worker's LPs of
// its type. It is exact about the worker's own LPs. Where LPs move it may be out of date about the
// others, and then names a worker that knows better.
//
// It has three forms. One range in blocks needs only arithmetic. Otherwise a table by id is
// fastest; but under a compact PartitionMap it searches the ranges, and remembers only the LPs that
// have moved.
#pragma once

#include <cstdint>
#include <unordered_map>

#include <warpkit/host/once.hpp>
#include <warpkit/placement/partition_map.hpp>

namespace warpkit::detail {

class Directory {
 public:
  /// If `self` is not below `partition.workers`, it has no LPs.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL Directory(const PartitionMap& partition, WorkerId self);

  /// How many LPs of a type the partition gives this worker.
  [[nodiscard]] std::size_t count(std::size_t type) const {
    return counts_.empty() ? size_ : counts_[type];
  }

  [[nodiscard]] bool has_all() const { return workers_ == 1; }

  [[nodiscard]] bool is_local(LpId id) const {
    if (contiguous_) return id - first_ < size_;
    return (places_ != nullptr ? places_[id] : search(id)).owner == self_;
  }

  /// LPs that all have one type nearly always lie in one block, which the compiler should know.
  template <bool OneType = false>
  [[nodiscard]] std::uint32_t slot(LpId id) const {
    if (__builtin_expect(one_block_, OneType)) return id - first_;
    return (places_ != nullptr ? places_[id] : search(id)).slot;
  }

  [[nodiscard]] WorkerId owner(LpId id) const {
    if (one_block_) return block_owner(id, count_, workers_);
    return (places_ != nullptr ? places_[id] : search(id)).owner;
  }

  /// Visits in id order the LPs of one range that are on `many` workers from `first` on. Only if
  /// some have moved does it look at the others.
  void for_each_of(const PartitionMap& partition, const Range& range, WorkerId first,
                   std::uint32_t many, const auto& visit) const {
    if (own_.empty() && moved_.empty()) return partition.for_each_of(range, first, many, visit);
    for (LpId id = range.first; id - range.first < range.size; ++id) {
      if (owner(id) - first < many) visit(id);
    }
  }

  void arrived(LpId id, std::uint32_t slot) { own(id) = {self_, slot}; }
  void left(LpId id, Place place) { own(id) = place; }

  /// News may come out of order: that of the later move wins.
  void heard(LpId id, Place place) {
    if (!is_local(id) && place.slot > own(id).slot) own(id) = place;
  }

  [[nodiscard]] std::size_t bytes() const {
    return own_.size() * sizeof(Place) + moved_.size() * 40;
  }

 private:
  /// This worker's block of a range.
  struct Share {
    Range range;
    LpId first;
    LpId size;
    std::uint32_t first_slot;
  };

  [[nodiscard, gnu::noinline, gnu::pure]] WARPKIT_DETAIL_SHELL Place search(LpId id) const;

  /// An LP's entry, for writing. Until the first move, all workers share the partition's table.
  [[gnu::cold]] WARPKIT_DETAIL_SHELL Place& own(LpId id);

  LpId first_;
  LpId size_;
  LpId count_;
  std::uint32_t workers_;
  WorkerId self_;
  const Place* places_;
  bool one_block_;
  bool contiguous_;  ///< the same, or one worker has all LPs
  Vector<Place> own_;
  Vector<std::uint32_t> counts_;  ///< by type
  Vector<Share> shares_;          ///< by range, under a compact partition in blocks
  std::unordered_map<LpId, Place> moved_;
};

}  // namespace warpkit::detail
