// What a worker is given for a segment of a run, and what it reports during it.
#pragma once

#include <cstdint>
#include <utility>

#include <warpkit/balance/plan.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/event_router.hpp>
#include <warpkit/runtime/budget.hpp>
#include <warpkit/runtime/outputs.hpp>
#include <warpkit/runtime/run.hpp>

namespace warpkit::detail {

/// A part of a run, between two pauses, in which the same workers are active.
struct RunSegment {
  Run run;
  std::uint32_t active;  ///< the first so many workers of each rank
  Report dormant;        ///< the totals of this rank's others
  Director* director;    ///< null if the run never pauses
  Outputs* outputs;
  UniquePtr<AnyGvt> (*make_gvt)(Setting&);
};

inline Report totals_of(const Counters& counters) {
  return {.executed_events = counters.executed_events,
          .undone_events = counters.undone_events,
          .remote_events = counters.remote_events,
          .idle_nanoseconds = static_cast<std::uint64_t>(counters.idle_seconds * 1e9)};
}

/// The worker's totals, for a cost model.
inline Work work_of(Kernel& kernel) {
  const Counters& counters = kernel.counters;
  const LogTotals log = kernel.log_totals();
  return {counters.executed_events,
          counters.replayed_events,
          counters.undone_events,
          counters.multi_events,
          log.written,
          log.written_bytes,
          kernel.pending().queued()};
}

/// The worker's earliest pending event or halt, and its totals.
[[gnu::noinline]] inline Report report_of(Kernel& kernel, std::size_t bytes_of_run = 0) {
  Report report = totals_of(kernel.counters);
  report.earliest = report.halt = kernel.halts.earliest();
  report.worker = kernel.setting.worker;
  if (const EventHeader* first = kernel.pending().first();
      first != nullptr && first->key < report.earliest) {
    report.earliest = first->key;
    report.lp = first->target;
  }
  report.used_bytes = kernel.usage(bytes_of_run).used();
  return report;
}

[[gnu::noinline]] inline Progress progress_of(Kernel& kernel, const Report& all, Stamp previous_gvt,
                                              double now) {
  const EventHeader* next = kernel.pending().first();
  return {all,
          kernel.clocks.gvt,
          previous_gvt,
          kernel.clocks.local_time,
          next != nullptr ? next->key.time : never,
          kernel.log_totals().uncommitted,
          now,
          kernel.counters,
          kernel.hold ? &kernel.hold->offsets : nullptr,
          kernel.overhead,
          kernel.clocks.safe_before};
}

/// Adds the effects that are committed at `frontier` to `all`. An event that failed has none.
inline void take_committed_effects(Kernel& kernel, const Key& frontier, Effects& all) {
  if (const Halt* error = kernel.halts.error_at(frontier)) kernel.effects.undo(error->cause);
  kernel.effects.take_before(frontier, [&](Effect& effect) { all.add(std::move(effect)); });
}

}  // namespace warpkit::detail
