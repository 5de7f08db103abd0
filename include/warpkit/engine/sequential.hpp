// The run of sync::Sequential. With one worker and no speculation, the next event is the GVT.
#pragma once

#include <utility>

#include <warpkit/engine/budget.hpp>
#include <warpkit/engine/desk.hpp>
#include <warpkit/engine/outputs.hpp>
#include <warpkit/engine/pace.hpp>
#include <warpkit/engine/run.hpp>

namespace warpkit::detail {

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

    Report all = report_of(site);
    all.bytes = site.usage().used();
    const auto ending = ending_at(all.earliest, run.end, run.signals());
    const Key frontier = ending ? ending->frontier : all.earliest;
    if (!site.effects.empty()) {
      for (const Effect& effect : committed_effects(site, frontier)) outputs.carry_out(effect);
    }
    [[maybe_unused]] const Stamp previous = std::exchange(site.gvt, frontier.time);
    WARPKIT_DETAIL_HOOK(site.probe.advanced(progress_of(site, all, previous, now)));
    if (const std::size_t used = site.usage().used(); used > site.setting.memory)
      throw does_not_fit(used, site.setting.memory);
    if (ending) return *ending;
  }
}

}  // namespace warpkit::detail
