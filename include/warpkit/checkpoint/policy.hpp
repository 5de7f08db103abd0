// The checkpoint axis: how an LP's state is recovered when its events are undone.
//
// A policy has a class template `Keeper<Lp, Facts>`; each worker makes one per LP type, from its
// Setting. The engine restores the random stream and the clock and cancels the sends itself.
//
// A Keeper has
//   Saved
//       what is kept with each event until it commits
//   Extra
//       what is kept with each LP
//   save(lp, extra, moment), or else save_before(lp, event)
//       called before the handler; `moment()` copies the event as a `Facts::Moment`
//   undo(lp, extra, saved, event, context)
//       called for each undone event, newest first
//
// and may have
//   keep(saved, event, result)
//       called after a handler that returned
//   settle(lp, extra, replay)
//       called after the last undo; `replay(lp, moment)` runs a handler again, muted
//   commit(extra, saved, gvt)
//       the event is committed
//   forget(extra)
//       none of the LP's events can be undone, and `extra` is about to be reset
//   heap_bytes()
//       what it holds outside `Saved`, for the budget
//
// `Facts::Result<E>` is what the handler of an `E` returns, or std::monostate for void.
#pragma once
#include <warpkit/host/enter.inc>

#include <warpkit/policy/setting.hpp>

namespace warpkit::checkpoint {

/// A checkpoint policy. The top of this file lists the hooks of its Keeper.
template <class P>
concept Policy = detail::PolicyOn<P, Axis::checkpoint>;

/// For a `Saved` or an `Extra` that is not needed.
struct Empty {};

}  // namespace warpkit::checkpoint

#include <warpkit/host/leave.inc>
