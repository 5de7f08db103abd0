// POSE's multi-event: one LP executes several of its events in a row, ahead of other LPs' earlier
// ones, while its state is in the cache.
#pragma once

#include <warpkit/sync/policy.hpp>

namespace warpkit::detail {

/// How many events a worker searches for an LP's next one.
inline constexpr std::size_t most_parked = 1024;

/// Runs the events of `lp` up to the time `through`, among them those that it sends itself
/// meanwhile. `horizon` is how far the worker looks for other LPs' events as well.
std::size_t run_multi_event(auto& desk, LpId lp, Stamp through, Stamp horizon, std::size_t most) {
  std::size_t done = 0;
  for (; done < most; ++done) {
    const EventHeader* event = desk.first_parked(lp);
    if (event == nullptr || event->key.time > through) break;
    desk.run_parked(*event);
    desk.park(horizon, most_parked);
  }
  if (done > 0) desk.multi_event();
  return done;
}

}  // namespace warpkit::detail
