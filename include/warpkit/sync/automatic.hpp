// The default: runs in windows wherever they are faster, and else by Time Warp or on one worker.
//
// A window is no wider than the least delay between LPs, so no event in it can affect another LP's
// (Nicol, "The Cost of Conservative Synchronization in Parallel Discrete Event Simulations").
// Nothing is logged, and the threads of a process share out its LPs anew in each window. If the
// model promises no least delay, that is guessed, and a wrong guess is undone from an occasional
// copy of the whole state.
//
// The engine's `window/` folder does this, since it spans all workers. What the policies below
// inherit serves for the stretches of a run that go by Time Warp.
#pragma once

#include <warpkit/sync/time_warp.hpp>

namespace warpkit::sync {

/// The default: chooses between windows, Time Warp and one worker as the run goes.
struct Automatic : TimeWarp {
  static constexpr std::string_view name = "sync::Automatic";
  using TimeWarp::TimeWarp;
};

/// As Automatic, but it stays in windows whether or not they are faster, as long as they are
/// possible.
struct Windowed : TimeWarp {
  static constexpr std::string_view name = "sync::Windowed";
  using TimeWarp::TimeWarp;
};

}  // namespace warpkit::sync
