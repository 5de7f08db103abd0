// POSE's multi-event (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", chapter 6): one LP executes several of its events in a row, ahead of other LPs'
// earlier ones, while its state is in the cache.
//
// The worker moves its next events to their LPs' queues, and gives the LPs turns in the order of
// those events. A strategy says what happens in a turn. Each call names the LP's type and its
// PerLp:
//   grant(type, lp, time, bytes)   what may run, from its first event at `time` on; `bytes()` is
//                                  what its checkpoints hold
//   ran(type, lp, events)          the multi-event is over
//   opens(type, lp, time)          the GVT at which an event that had to wait should have a turn
#pragma once

#include <algorithm>
#include <limits>

#include <warpkit/storage/lp_queues.hpp>
#include <warpkit/sync/policy.hpp>

namespace warpkit::detail {

inline constexpr std::size_t any_number = std::numeric_limits<std::size_t>::max();

/// The GVT from which a window of this width holds the time.
inline Stamp window_reaches(TimeScale scale, double width, Stamp time) {
  return std::min(time, scale.after(0, std::max(0.0, scale.value(time) - width)));
}

}  // namespace warpkit::detail
