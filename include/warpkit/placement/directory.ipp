// The bodies for directory.hpp.
#pragma once

#include <warpkit/placement/directory.hpp>

namespace warpkit::detail {

Directory::Directory(const PartitionMap& partition, WorkerId self)
    : first_(block_start(std::min(self, partition.workers), partition.count, partition.workers)),
      size_(block_start(std::min(self + 1, partition.workers), partition.count, partition.workers) -
            first_),
      count_(partition.count),
      workers_(partition.workers),
      self_(self),
      places_(partition.places.empty() ? nullptr : partition.places.data()),
      one_block_(places_ == nullptr && (!partition.compact || partition.ranges.size() == 1)),
      contiguous_(one_block_ || workers_ == 1) {
  const std::size_t types = partition.filled.size() / workers_;
  for (std::size_t type = 0; type < types && self < workers_; ++type)
    counts_.push_back(partition.filled[self * types + type]);
  if (!partition.compact || places_ != nullptr) return;
  for (const Range& range : partition.ranges) {
    counts_.resize(std::max<std::size_t>(counts_.size(), range.type + 1U));
    const LpId from = block_start(self, range.size, workers_);
    const LpId size = block_start(self + 1, range.size, workers_) - from;
    shares_.push_back({range, range.first + from, size, counts_[range.type]});
    counts_[range.type] += size;
  }
}

Place Directory::search(LpId id) const {
  if (!moved_.empty()) {
    if (const auto found = moved_.find(id); found != moved_.end()) return found->second;
  }
  const Share& share = *std::partition_point(
      shares_.begin(), shares_.end() - 1,
      [&](const Share& each) { return each.range.first + each.range.size <= id; });
  if (id - share.first < share.size) return {self_, share.first_slot + (id - share.first)};
  return {block_owner(id - share.range.first, share.range.size, workers_), 0};
}

Place& Directory::own(LpId id) {
  if (shares_.empty() && own_.empty()) {
    own_.reserve(count_);
    for (LpId each = 0; each < count_; ++each)
      own_.push_back({owner(each), is_local(each) ? slot(each) : 0});
    places_ = own_.data();
  }
  one_block_ = contiguous_ = false;
  return shares_.empty() ? own_[id] : moved_.try_emplace(id, search(id)).first->second;
}

}  // namespace warpkit::detail
