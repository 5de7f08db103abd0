// The checkpoint axis: how an LP's state is recovered when its events are undone.
//
// A policy has a class template `Keeper<Lp, Facts>`; each worker makes one per LP type, from its
// Setting. The engine restores the random stream and the clock and cancels the sends itself.
//
//   Saved                  kept with each event until it commits
//   Extra                  kept with each LP
//   save(lp, extra, moment)             before the handler; `moment()` copies the event as a
//                                       `Facts::Moment`, which can be replayed
//   keep(saved, event, result)          optional: after a handler that returned
//   undo(lp, extra, saved, event, context)   for each undone event, newest first
//   settle(lp, extra, replay)           optional: after the last undo; `replay(lp, moment)` runs a
//                                       handler again without its sends and output
//   commit(extra, saved, gvt)           optional: the event is committed
//   forget(extra)                       optional: `extra` is about to be reset, and none of the
//                                       LP's events can be undone
//   heap_bytes()                        optional: what it holds outside `Saved`, for the budget
//
// `Facts::Result<E>` is what the handler of an `E` returns, or std::monostate for void.
#pragma once
#include <warpkit/host/enter.inc>

#include <warpkit/policy/setting.hpp>

namespace warpkit::checkpoint {

template <class P>
concept Policy = detail::PolicyOn<P, Axis::checkpoint>;

/// For a `Saved` or an `Extra` that is not needed.
struct Empty {};

}  // namespace warpkit::checkpoint

#include <warpkit/host/leave.inc>
