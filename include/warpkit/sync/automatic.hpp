// The default: runs in windows wherever they pay, and else by Time Warp or on one worker.
//
// A window is no wider than the least delay between LPs, so no event in it can affect another LP's
// (Nicol, "The Cost of Conservative Synchronization in Parallel Discrete Event Simulations").
// Nothing is logged, and the threads of a process share out its LPs anew in each window. If the
// model promises no least delay, that is guessed, and a rare copy of the whole state repairs a
// guess that fails.
//
// The engine's `window/` folder does this, since it spans all workers. What the policies below
// inherit serves for the stretches of a run that go by Time Warp.
#pragma once

#include <warpkit/sync/time_warp.hpp>

namespace warpkit::sync {

struct Automatic : TimeWarp {
  static constexpr std::string_view name = "sync::Automatic";
  using TimeWarp::TimeWarp;
};

/// As Automatic, but it stays in windows whether or not they pay, as long as they are possible.
struct Windowed : TimeWarp {
  static constexpr std::string_view name = "sync::Windowed";
  using TimeWarp::TimeWarp;
};

}  // namespace warpkit::sync
