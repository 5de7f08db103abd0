// The default: pays for a rollback when it happens. A handler is repeatable, so an LP's state and
// its sends both follow from an earlier state and the events since. Only those events are logged.
// An LP is copied when it is first touched in an epoch; one of a few words, with every event.
//
// The worker's InputLog does this, since it spans all LPs. A policy that wraps or derives from the
// Keeper below is driven through the hooks instead, and gets those of checkpoint::Full.
#pragma once

#include <warpkit/checkpoint/full.hpp>

namespace warpkit::checkpoint {

struct Automatic {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Automatic";

  template <class Lp, class Facts>
  struct Keeper : Full::Keeper<Lp, Facts> {
    using Replayed = Keeper;
    static constexpr bool periodic = false;
    explicit Keeper(const Setting& setting) : Full::Keeper<Lp, Facts>(setting) {}
  };
};

}  // namespace warpkit::checkpoint
