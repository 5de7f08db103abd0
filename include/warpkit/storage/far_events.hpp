// The events beyond the calendar's horizon, in a radix heap (Ahuja, Mehlhorn, Orlin and Tarjan,
// "Faster Algorithms for the Shortest Path Problem"). However they are spread, an event moves at
// most once for each bit of its time, and an outlier is not touched until its turn.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <utility>

#include <warpkit/model/time.hpp>
#include <warpkit/storage/bucket.hpp>

namespace warpkit::detail {

template <class Event>
class FarEvents {
 public:
  [[nodiscard]] bool empty() const { return occupied_ == 0; }
  [[nodiscard]] Stamp earliest() const { return earliest_[lowest()]; }

  /// The event is no earlier than any that `take_nearest` has returned first.
  void push(const Event& event, Pool& pool) {
    const auto level = static_cast<std::size_t>(std::bit_width(event.key.time ^ pivot_));
    earliest_[level] =
        levels_[level].empty() ? event.key.time : std::min(earliest_[level], event.key.time);
    levels_[level].push(event, pool);
    occupied_ |= std::uint64_t{1} << level;
  }

  /// The group that holds the earliest event. Those that are still far can be pushed again.
  Bucket<Event> take_nearest() {
    const std::size_t level = lowest();
    pivot_ = earliest_[level];
    occupied_ &= occupied_ - 1;
    return std::move(levels_[level]);
  }

  void for_each(const auto& visit) const {
    for (const Bucket<Event>& level : levels_) level.for_each(visit);
  }

 private:
  [[nodiscard]] std::size_t lowest() const {
    return static_cast<std::size_t>(std::countr_zero(occupied_));
  }

  /// Level n holds the times whose highest bit that differs from the pivot's is bit n - 1.
  std::array<Bucket<Event>, 64> levels_;
  std::array<Stamp, 64> earliest_{};
  std::uint64_t occupied_ = 0;
  Stamp pivot_ = 0;
};

}  // namespace warpkit::detail
