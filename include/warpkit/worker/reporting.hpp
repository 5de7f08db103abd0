// What a worker tells the others, its policies and the outputs about itself.
#pragma once

#include <vector>

#include <warpkit/runtime/run.hpp>
#include <warpkit/worker/kernel.hpp>

namespace warpkit::detail {

/// A part of a run, between two pauses, in which the same workers are active.
template <class Config>
struct RunSegment {
  Run run;
  std::uint32_t active;  ///< the first so many workers of each rank
  Report dormant;        ///< the totals of this rank's others
  typename Config::Director* director;
};

inline Report totals_of(const Counters& counters) {
  return {.executed_events = counters.executed_events,
          .undone_events = counters.undone_events,
          .remote_events = counters.remote_events,
          .idle_nanoseconds = static_cast<std::uint64_t>(counters.idle_seconds * 1e9)};
}

/// The worker's totals, for a cost model.
template <class Kernel>
Work work_of(const Kernel& kernel) {
  const Counters& counters = kernel.counters;
  return {counters.executed_events,         counters.replayed_events,
          counters.undone_events,           counters.multi_events,
          kernel.history.written_entries(), kernel.history.written_bytes(),
          kernel.pending.queued()};
}

/// The worker's earliest pending event or halt, and its totals.
template <class Kernel>
Report report_of(Kernel& kernel, std::size_t bytes_of_run = 0) {
  Report report = totals_of(kernel.counters);
  report.earliest = report.halt = kernel.halts.earliest();
  report.worker = kernel.setting.worker;
  if (const EventHeader* first = kernel.pending.first();
      first != nullptr && first->key < report.earliest) {
    report.earliest = first->key;
    report.lp = first->target;
  }
  report.used_bytes = kernel.usage(bytes_of_run).used();
  return report;
}

template <class Kernel>
Progress progress_of(Kernel& kernel, const Report& all, Stamp previous_gvt, double now) {
  const EventHeader* next = kernel.pending.first();
  const Offsets* offsets = nullptr;
  if constexpr (Kernel::Config::holds) offsets = &kernel.router.offsets;
  return {all,
          kernel.clocks.gvt,
          previous_gvt,
          kernel.clocks.front,
          next != nullptr ? next->key.time : never,
          kernel.history.uncommitted(),
          now,
          kernel.counters,
          offsets,
          kernel.history.overhead(),
          kernel.clocks.safe_before};
}

/// An event that failed has no effects.
template <class Kernel>
std::vector<Effect> committed_effects(Kernel& kernel, const Key& frontier) {
  if (const Halt* error = kernel.halts.error_at(frontier)) kernel.effects.undo(error->cause);
  return kernel.effects.take_before(frontier);
}

}  // namespace warpkit::detail
