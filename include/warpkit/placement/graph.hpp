// Who sends how many events to whom: what a partitioner needs to place LPs.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/model/ids.hpp>

namespace warpkit::placement {

/// The number of events that each LP sends to each LP. An LP's load is the events that it
/// receives, those from itself included.
class Graph {
 public:
  using Links = std::map<std::pair<LpId, LpId>, std::uint64_t>;

  static constexpr LpId most_lps = LpId{1} << 28U;

  /// Adds to the count of events from one LP to another. Throws an Error if an id is `most_lps` or
  /// more, or if the total would reach 2^64.
  void add(LpId from, LpId to, std::uint64_t events = 1) {
    if (std::max(from, to) >= most_lps) {
      detail::throw_error("a graph's ids end at ", most_lps - 1, ", but one is ",
                          std::max(from, to), ".");
    }
    if (events > std::numeric_limits<std::uint64_t>::max() - total_)
      detail::throw_error("a graph's events must add up to less than 2^64.");
    total_ += events;
    links_[{from, to}] += events;
    lps_ = std::max({lps_, from + 1, to + 1});
  }

  /// One more than the largest id.
  [[nodiscard]] LpId lps() const { return lps_; }
  /// The total over all links.
  [[nodiscard]] std::uint64_t events() const { return total_; }
  /// The events for each (from, to).
  [[nodiscard]] const Links& links() const { return links_; }

  bool operator==(const Graph&) const = default;

 private:
  Links links_;
  LpId lps_ = 0;
  std::uint64_t total_ = 0;
};

}  // namespace warpkit::placement

#include <warpkit/host/leave.inc>
