// The observe axis: who watches a run.
//
// A Simulation holds one observer in each process, default-constructed and reached by `observer()`.
// It gives each worker a probe: `Probe probe(const Setting&)`, called on that worker's thread, so
// by several at once. Only that worker calls the probe. Every hook is optional, and costs nothing
// when absent.
//
// Hooks of a probe:
//   started(end)                       a run begins; `end` is a Stamp
//   enter(activity)                    the worker turns to something else
//   saving(event)                      before the checkpoint, if one is taken; then
//   executing(event), executed(event)  around the handler; `event` is an EventHeader
//   sent(event, worker)                a send, and the worker that has its target
//   staged(event, is_local)            the same, without the cost of finding that worker
//   cancelled(event, worker)           a rollback has withdrawn that send
//   undone(event)
//   rolled_back(cause, worker, count)  the straggler or anti-event, and its sender's worker
//   committed(event, sends)            in order for each LP, which had made `sends` sends before
//   watches_commits()                  false while `committed` may be skipped
//   advanced(progress)                 after each GVT round; now and then under sync::Sequential
//
// Hooks of the observer, called on the thread that runs the simulation:
//   starting()                         before each run; may throw to refuse it
//   stopped()                          last of all, also if the run has thrown; must not throw
//   finished(probes, summary, exchange)
//                                      after each run. `probes` is a std::vector of pointers to
//                                      this process's; `exchange(bytes)` is collective, and returns
//                                      every rank's Bytes
#pragma once
#include <warpkit/host/enter.inc>

#include <concepts>

#include <warpkit/policy/setting.hpp>

namespace warpkit::observe {

/// What a worker is doing, as a probe's `enter` is told.
enum class Activity { execution, rollback, gvt, communication, balancing, idle };

/// The default: observes nothing, and costs nothing.
struct None {
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "observe::None";

  struct Probe {};
  static Probe probe(const Setting& /*setting*/) { return {}; }
};

/// An observer. The top of this file lists its hooks.
template <class P>
concept Policy = detail::PolicyOn<P, Axis::observe> && std::default_initializable<P> &&
    requires(P observer, const Setting& setting) {
  { observer.probe(setting) } -> std::same_as<typename P::Probe>;
};

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
