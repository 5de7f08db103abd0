// The run of sync::Sequential, and of a process that is down to one worker. The next event is the
// GVT, and nothing is logged.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <warpkit/runtime/outputs.hpp>
#include <warpkit/worker/execution.hpp>
#include <warpkit/worker/memory.hpp>
#include <warpkit/worker/pace.hpp>
#include <warpkit/worker/reporting.hpp>

namespace warpkit::detail {

/// Carries out the effects of what was executed, and says whether the run is over.
template <class Kernel>
std::optional<Ending> commit_alone(Kernel& kernel, const Report& all, const Run& run,
                                   Outputs& outputs) {
  const auto ending = ending_at(all.earliest, run.end, run.alarms() | all.flags);
  const Key frontier = ending ? ending->frontier : all.earliest;
  std::size_t used = all.used_bytes;
  if (!kernel.effects.empty()) {
    for (const Effect& effect : committed_effects(kernel, frontier)) outputs.carry_out(effect);
    used = kernel.usage().used();
  }
  used -= std::min(used, kernel.payloads.hidden_bytes());  // a guess ends no run
  if (used > kernel.setting.memory) throw does_not_fit(used, kernel.setting.memory);
  kernel.clocks.gvt = frontier.time;
  return ending;
}

template <class Kernel>
Ending run_alone(Kernel& kernel, const RunSegment<typename Kernel::Config>& segment,
                 Outputs& outputs) {
  Pace pace(100e-6);
  [[maybe_unused]] std::uint64_t requests = 0;  // of the balance policy's director
  for (double now = steady_seconds();;) {
    WARPKIT_DETAIL_HOOK(kernel.probe.enter(observe::Activity::execution));
    const std::size_t done =
        execute_in_order<false, Kernel::Model::one_type>(kernel, never, pace.batch());
    WARPKIT_DETAIL_HOOK(kernel.probe.enter(observe::Activity::gvt));
    const double before = std::exchange(now, steady_seconds());
    pace.took(done, now - before);

    Report all = report_of(kernel);
    if (kernel.pending.is_cluttered(all.used_bytes > kernel.setting.memory)) {
      purge_timers(kernel);
      all = report_of(kernel);
    }
    if constexpr (Kernel::Config::adapts) {
      all.merge(segment.dormant);
      all.flags = requests;
      all.flags = requests = segment.director->review(all, now);
      kernel.sampler.follow(all.flags);
    }
    [[maybe_unused]] const Stamp previous = kernel.clocks.gvt;
    const auto ending = commit_alone(kernel, all, segment.run, outputs);
    WARPKIT_DETAIL_HOOK(kernel.probe.advanced(progress_of(kernel, all, previous, now)));
    if (ending) return *ending;
  }
}

}  // namespace warpkit::detail
