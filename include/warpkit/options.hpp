// The run-time options. Policy types choose the algorithms, and these set their parameters. A
// policy's parameter left at 0 tunes itself, except `lookahead`; one that the chosen policies do
// not use is ignored.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <limits>

#include <warpkit/base/error.hpp>
#include <warpkit/placement/placement.hpp>
#include <warpkit/transport/batching.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit {

/// The settings of a Simulation. Constructing one throws an Error if a time or a span here is
/// negative or not finite (`stuck_after` may be infinite), or if `max_depth` is out of range.
struct Options {
  std::uint64_t seed = 1;
  unsigned threads = 0;   ///< workers in each process; 0 for one per core
  Transport transport{};  ///< `transport::Threads` unless set
  Placement placement{};
  std::size_t memory = 0;  ///< the budget of each process in bytes; 0 for half of what it may have

  double wall_limit = 0;                         ///< seconds that each run may take; 0 for no limit
  const std::atomic<bool>* interrupt = nullptr;  ///< a run ends soon after this becomes true
  std::ostream* output = nullptr;                ///< where `lp.print` goes; `std::cout` unless set
  std::uint32_t max_depth = 1'000'000;           ///< the longest chain of zero-delay events

  double window = 0;                      ///< of the fixed-window sync policies, in virtual time
  double lookahead = 0;                   ///< sync::Conservative, which needs it
  std::uint32_t event_limit = 0;          ///< sync::Bsp, events per superstep
  std::uint32_t gvt_period = 0;           ///< a worker's events between GVT rounds
  double bucket_width = 0;                ///< gvt::Bucketed, in virtual time
  double hold_cutoff = 0;                 ///< hold::Fixed and UntilDue, in virtual time
  std::uint32_t checkpoint_interval = 0;  ///< checkpoint::Periodic, in events
  Batching batching{};

  /// A promise: outside `start`, no send to another LP and no stop has a shorter delay. Events that
  /// this makes safe from rollback run without a log. A broken promise is an error, on every
  /// layout.
  double least_delay = 0;
  /// If false, a handler only ever sees states that also occur in the sequential run.
  bool speculate = true;
  /// A handler that runs for this many seconds is named on standard error. 0 means 5 with several
  /// workers, and never with one; infinity means never.
  double stuck_after = 0;
  /// Handle the fatal signals, to tell standard error which handler crashed.
  bool report_crashes = false;
  /// Run on one core, whatever `threads` and `transport` say, and log nothing.
  bool sequential = false;
  /// If false, `Summary::workers` lists only this process's, which spares each run an all-gather.
  bool gather_counters = true;
};

namespace detail {

[[gnu::cold]] inline void validate(const Options& options) {
  const auto span = [](const char* name, double value) {
    if (value >= 0 && value < std::numeric_limits<double>::infinity()) return;
    throw_error("Options::", name, " is ", value, ", but must be finite and not negative.");
  };
  span("wall_limit", options.wall_limit);
  span("window", options.window);
  span("lookahead", options.lookahead);
  span("least_delay", options.least_delay);
  span("bucket_width", options.bucket_width);
  span("hold_cutoff", options.hold_cutoff);
  span("batching.age", options.batching.age);
  if (!(options.stuck_after > 0)) span("stuck_after", options.stuck_after);

  if (options.max_depth == 0 || options.max_depth >= deepest) {
    throw_error("Options::max_depth is ", options.max_depth, ", but must lie between 1 and ",
                deepest - 1, ".");
  }
}

}  // namespace detail
}  // namespace warpkit
