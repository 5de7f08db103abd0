// Copies each LP before every n-th of its events, and coasts forward from there after a rollback.
// It shares the log of checkpoint::Automatic, whose epochs let old entries be freed even if an LP
// is idle.
//
// With a cost `s` per copy, `e` per event and one rollback in `r` events, the time lost per event
// is s/n + e(n - 1)/2r, which is least at n = sqrt(2rs/e). Each worker measures the three, unless
// Options::checkpoint_interval gives n.
#pragma once

#include <warpkit/checkpoint/full.hpp>

namespace warpkit::checkpoint {

/// Copies an LP once in Options::checkpoint_interval of its events; 0 tunes that interval.
struct Periodic {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Periodic";

  template <class Lp, class Facts>
  struct Keeper : Full::Keeper<Lp, Facts> {
    using Replayed = Keeper;
    static constexpr bool periodic = true;
    explicit Keeper(const Setting& setting) : Full::Keeper<Lp, Facts>(setting) {}
  };
};

}  // namespace warpkit::checkpoint
