// The default: saves little, and recomputes the rest when a rollback happens. A handler is
// repeatable, so an LP's state and its sends both follow from an earlier state and the events
// since. Only those events are logged. An LP is copied when it is first touched in an epoch; an LP
// of only a few words is copied before every event.
//
// The worker's InputLog does this, since it spans all LPs. A policy that wraps or derives from the
// Keeper below is driven through the hooks instead, and gets those of checkpoint::Full.
#pragma once

#include <warpkit/checkpoint/full.hpp>

namespace warpkit::checkpoint {

/// The default: copies an LP now and then, and replays its events from there after a rollback.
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
