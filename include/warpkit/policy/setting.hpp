// What a policy is told: its setting when it is made, and the progress after each GVT round.
#pragma once

#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <functional>
#include <string_view>

#include <warpkit/model/types.hpp>
#include <warpkit/options.hpp>
#include <warpkit/policy/counters.hpp>

namespace warpkit {

/// A policy names its axis, so that policies can be given in any order.
enum class Axis { checkpoint, gvt, sync, hold, balance, observe, cancellation };

namespace detail {
template <class P, Axis On>
concept PolicyOn = requires {
  requires P::axis == On;
  { P::name } -> std::convertible_to<std::string_view>;
};

/// What the GVT policies of one process's workers count together. It is zero as each segment
/// begins.
struct alignas(64) Commons {
  std::array<std::atomic<std::int64_t>, 2> arrived{};
};
}  // namespace detail

/// Each worker makes its own policy objects from one of these, which outlives them.
struct Setting {
  const Options& options;
  const ModelInfo& model;
  Layout layout;
  WorkerId worker = 0;
  TimeScale scale;
  std::size_t memory = 0;         ///< the budget of this worker's process
  std::function<double()> clock;  ///< in seconds; the virtual one under the simulated transport
  /// Of a send between workers, as the options or the links promise. It follows the placement.
  double least_delay = 0;
  // For the library's own policies:
  detail::Commons* commons = nullptr;
};

/// One worker's state just after it has committed up to a new GVT.
struct Progress {
  Report all;  ///< merged over all workers
  Stamp gvt = 0;
  Stamp previous_gvt = 0;
  Stamp front = 0;                   ///< the time of the event that this worker executed last
  Stamp next = never;                ///< the time of its earliest pending event
  std::size_t uncommitted = 0;       ///< the length of its log
  double seconds = 0;                ///< on `Setting::clock`
  const Counters& counters;          ///< its totals
  const Offsets* offsets = nullptr;  ///< its totals, if the hold policy keeps them
  double overhead = 0;    ///< what its rollbacks have cost beyond the events undone, in events
  Stamp safe_before = 0;  ///< under a promised least delay, nothing earlier can still arrive
};

}  // namespace warpkit
