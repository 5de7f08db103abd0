// The run of sync::Sequential, and of a process that is down to one worker. The next event is the
// GVT, and nothing is logged.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <warpkit/kernel/segment.hpp>
#include <warpkit/worker/pace.hpp>

namespace warpkit::detail {

/// Carries out the effects of what was executed, and says whether the run is over.
inline std::optional<Ending> commit_alone(Kernel& kernel, const Report& all, const Run& run,
                                          Outputs& outputs) {
  const auto ending = ending_at(all.earliest, run.end, run.alarms() | all.flags);
  const Key frontier = ending ? ending->frontier : all.earliest;
  std::size_t used = all.used_bytes;
  if (!kernel.effects.empty()) {
    if (const Halt* error = kernel.halts.error_at(frontier)) kernel.effects.undo(error->cause);
    outputs.carry_out(kernel.effects, frontier);
    used = kernel.usage().used();
  }
  used -= std::min(used, kernel.payloads().hidden_bytes());  // a guess ends no run
  if (used > kernel.setting.memory) throw does_not_fit(used, kernel.setting.memory);
  kernel.clocks.gvt = frontier.time;
  return ending;
}

inline Ending run_alone(Kernel& kernel, const RunSegment& segment) {
  Pace pace(100e-6);
  std::uint64_t requests = 0;  // of the balance policy's director
  for (double now = steady_seconds();;) {
    kernel.enter(observe::Activity::execution);
    const std::size_t done = kernel.run_alone(pace.batch());
    kernel.enter(observe::Activity::gvt);
    const double before = std::exchange(now, steady_seconds());
    pace.took(done, now - before);

    Report all = report_of(kernel);
    if (kernel.pending().should_purge_timers(all.used_bytes > kernel.setting.memory)) {
      kernel.pending().purge_timers();
      all = report_of(kernel);
    }
    if (segment.director != nullptr) {
      all.merge(segment.dormant);
      all.flags = requests;
      all.flags = requests = segment.director->review(all, now);
      kernel.sampler.follow(all.flags);
    }
    const Stamp previous = kernel.clocks.gvt;
    const auto ending = commit_alone(kernel, all, segment.run, *segment.outputs);
    kernel.advanced(progress_of(kernel, all, previous, now));
    if (ending) return *ending;
  }
}

}  // namespace warpkit::detail
