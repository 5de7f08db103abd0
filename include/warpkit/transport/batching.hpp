// The options that say when a packet of events is sent.
#pragma once

#include <cstdint>

namespace warpkit {

/// How events for another worker are gathered into packets (Wilmarth, "POSE: Scalable
/// General-Purpose Parallel Discrete Event Simulation", chapter 8).
struct Batching {
  std::uint32_t events = 0;  ///< a packet leaves when it holds this many,
  double age = 0;            ///< or after this many seconds,
  bool urgent = true;        ///< or at once if it holds an anti-event or an event that is due
  bool mesh = false;         ///< route over a grid, by row and then column: two hops, fewer packets
};

}  // namespace warpkit
