// The sync axis: which events a worker executes next, and how far ahead of GVT it runs.
//
// Each worker makes a policy object from its Setting. Once a step it calls `execute(desk, batch)`,
// which runs at most `batch` events and returns their number; after each GVT round it calls
// `advance(progress)`. Any order is correct, since a straggler rolls its LP back. If the policy
// runs nothing and the worker has the earliest event of all, the worker runs that one itself.
//
// The desk offers
//   run(through, count)     executes the earliest events, in order, up to the time `through`
//   executed()              this worker's total; unlike `run`'s result, without cancelled events
//   next()                  the earliest event's header, or null
// and, to a policy that declares `static constexpr bool parks = true`,
//   park(through, most)     moves events up to `through` to their LPs' queues
//   first_parked()          the earliest one's header, or null
//   first_parked(lp)        the same for one LP
//   run_parked(header)      executes one of those
//   defer(header)           hides one until the next GVT round
//   deferred()              how many are hidden
//   multi_event()           counts a run of one LP's events
//   state(lp)               the policy's `PerLp`
//   uncommitted_bytes(lp)   what that LP's checkpoints hold, roughly; without `lp`, the worker's
//
// Optional members:
//   PerLp                   kept with each LP, and not rolled back
//   rolled_back(per_lp, straggler_time, latest_time, events)
//   Mark                    data that events carry and LPs roll back, with `arrive`, `depart` and
//                           `committed`; see sync::Bsp
//   lockstep = true         receive, and join GVT rounds, only when the policy has stalled
//   speculates = false      no event is ever undone; needs `Stamp safe_before()`
#pragma once
#include <warpkit/host/enter.inc>

#include <concepts>
#include <cstddef>

#include <warpkit/policy/setting.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::sync {

/// One worker, in key order, with no log, GVT, atomic or thread: the result that all others match.
struct Sequential {
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Sequential";
  static constexpr bool speculates = false;

  explicit Sequential(const Setting& /*setting*/) {}
  static std::size_t execute(auto& desk, std::size_t batch) { return desk.run(never, batch); }
  void advance(const Progress& /*progress*/) {}
};

/// A sync policy. The top of this file lists its hooks.
template <class P>
concept Policy = detail::PolicyOn<P, Axis::sync> && std::constructible_from<P, const Setting&> &&
    requires(P policy, const Progress& progress) {
  policy.advance(progress);
};

}  // namespace warpkit::sync

#include <warpkit/host/leave.inc>
