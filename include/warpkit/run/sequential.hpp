// The run of sync::Sequential. With one worker and no speculation, the next event is the GVT.
#pragma once

#include <optional>
#include <utility>

#include <warpkit/run/budget.hpp>
#include <warpkit/run/outputs.hpp>
#include <warpkit/run/run.hpp>
#include <warpkit/worker/desk.hpp>
#include <warpkit/worker/pace.hpp>

namespace warpkit::detail {

template <class Site>
Report report_alone(Site& site) {
  Report all = report_of(site);
  all.used_bytes = site.usage().used();
  return all;
}

/// Carries out the effects of what was executed, and says whether the run is over.
template <class Site>
std::optional<Ending> commit_alone(Site& site, const Report& all, const Run& run,
                                   Outputs& outputs) {
  const auto ending = ending_at(all.earliest, run.end, run.signals());
  const Key frontier = ending ? ending->frontier : all.earliest;
  std::size_t used = all.used_bytes;
  if (!site.effects.empty()) {
    for (const Effect& effect : committed_effects(site, frontier)) outputs.carry_out(effect);
    used = site.usage().used();
  }
  if (used > site.setting.memory) throw does_not_fit(used, site.setting.memory);
  site.gvt = frontier.time;
  return ending;
}

template <class Site>
Ending run_sequentially(Site& site, const Run& run, Outputs& outputs) {
  Desk<Site> desk(site);
  Pace pace(100e-6);
  for (double now = steady_seconds();;) {
    WARPKIT_DETAIL_HOOK(site.probe.enter(observe::Activity::execution));
    const std::size_t done = site.sync.execute(desk, pace.batch());
    WARPKIT_DETAIL_HOOK(site.probe.enter(observe::Activity::gvt));
    const double before = std::exchange(now, steady_seconds());
    pace.took(done, now - before);

    const Report all = report_alone(site);
    [[maybe_unused]] const Stamp previous = site.gvt;
    const auto ending = commit_alone(site, all, run, outputs);
    WARPKIT_DETAIL_HOOK(site.probe.advanced(progress_of(site, all, previous, now)));
    if (ending) return *ending;
  }
}

}  // namespace warpkit::detail
