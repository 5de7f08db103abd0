// What the window workers are told for one segment, and what they report of it.
#pragma once

#include <cstdint>
#include <optional>

#include <warpkit/runtime/run.hpp>
#include <warpkit/window/grid.hpp>

namespace warpkit::detail {

/// A stretch of a run in which the windows have one width.
struct WindowSegment {
  Run run;
  Key from{};
  Grid grid{};
  double lookahead = 0;  ///< as promised; 0 if the windows are guessed
  double seconds = 0;    ///< after which it pauses; 0 for never
  bool replays = false;
  bool has_teams = false;  ///< some process has several threads at work
  Report dormant{};        ///< the totals of this rank's workers that are not at work
};

/// How a segment ended. It is the same on every worker.
struct WindowOutcome {
  Ending ending;
  /// If the last window was spoilt: where it was cut. Its start is the ending's frontier.
  std::optional<Key> cut;
  Report all;
  std::uint64_t events = 0;   ///< committed by all workers,
  std::uint64_t windows = 0;  ///< and in how many windows

  /// Whether the last window lasted too long, and was cut at its very start.
  [[nodiscard]] bool was_abandoned() const { return cut == ending.frontier; }
};

}  // namespace warpkit::detail
