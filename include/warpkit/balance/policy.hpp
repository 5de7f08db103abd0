// The balance axis: which LPs move to which workers during a run.
//
// Each worker makes a policy object from its Setting. After each GVT round it calls
// `advance(progress, mover)`, and the mover offers
//   for_each_lp(visit)        calls visit(id, per_lp, time of the LP's latest event) for its LPs
//   for_each_pending(visit)   calls visit(per_lp, time) for each pending event
//   bytes(id)                 the size of one of its LPs, with what that owns
//   move(id, worker)          when `advance` returns, rolls that LP back to GVT and sends it off;
//                             one pass over the worker's pending events serves all moves
//   tell(worker, bytes)       delivers bytes to `heard(from, reader)` of the policy on that worker
//
// Optional members:
//   PerLp                     kept with each LP; it starts afresh when the LP has moved
//   executing(per_lp)         before each handler
//   executed(per_lp)          after it
//   undone(per_lp)            for each event rolled back
//   sent(per_lp, worker)      for each send, with the receiver's worker
#pragma once
#include <warpkit/host/enter.inc>

#include <concepts>

#include <warpkit/policy/setting.hpp>

namespace warpkit::balance {

/// Moves no LP, and keeps all workers in use.
struct None {
  static constexpr Axis axis = Axis::balance;
  static constexpr std::string_view name = "balance::None";

  explicit None(const Setting& /*setting*/) {}
};

/// A balance policy. The top of this file lists its hooks.
template <class P>
concept Policy = detail::PolicyOn<P, Axis::balance> && std::constructible_from<P, const Setting&>;

}  // namespace warpkit::balance

#include <warpkit/host/leave.inc>
