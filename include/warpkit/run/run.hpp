// One run: where it is to end, and how it did.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <warpkit/summary.hpp>
#include <warpkit/transport/threads.hpp>
#include <warpkit/worker/site.hpp>

namespace warpkit::detail {

struct Run {
  Key end;
  double deadline = 0;  ///< on `steady_seconds`; 0 for none
  const std::atomic<bool>* interrupt = nullptr;

  /// `out_of_time` and `was_interrupted`, as they apply. Relaxed: the flag guards no data.
  [[nodiscard]] std::uint64_t signals() const {
    return (deadline > 0 && steady_seconds() >= deadline ? out_of_time : 0) |
           (interrupt != nullptr && interrupt->load(std::memory_order_relaxed) ? was_interrupted
                                                                               : 0);
  }
};

/// The same on every worker. Exactly the events before `frontier` are committed.
struct Ending {
  Key frontier = Key::at(0);
  StopReason reason = StopReason::end_time;
};

constexpr StopReason reason_for(std::uint64_t signals) {
  return (signals & was_interrupted) != 0 ? StopReason::interrupted : StopReason::wall_limit;
}

/// Says whether the run is over, now that everything before `gvt` is committed.
constexpr std::optional<Ending> ending_at(const Key& gvt, const Key& end, std::uint64_t signals) {
  if (!(gvt < end)) return Ending{end, StopReason::end_time};
  if (tag_of(gvt) == halt_tag) return Ending{gvt, StopReason::requested};
  if ((signals & (out_of_time | was_interrupted)) != 0) return Ending{gvt, reason_for(signals)};
  return std::nullopt;
}

template <class Site>
Progress progress_of(Site& site, const Report& all, Stamp previous_gvt, double now) {
  const EventHeader* next = site.first_event();
  const Offsets* offsets = nullptr;
  if constexpr (Site::Config::holds) offsets = &site.offsets;
  return {all,
          site.gvt,
          previous_gvt,
          site.front,
          next != nullptr ? next->key.time : never,
          site.uncommitted(),
          now,
          site.counters,
          offsets};
}

/// The worker's earliest pending event or halt, and its totals.
template <class Site>
Report report_of(Site& site) {
  Report report{.earliest = site.halts.earliest(),
                .halt = site.halts.earliest(),
                .worker = site.setting.worker};
  if (const EventHeader* first = site.first_event();
      first != nullptr && first->key < report.earliest) {
    report.earliest = first->key;
    report.lp = first->target;
  }
  report.executed_events = site.counters.executed_events;
  report.undone_events = site.counters.undone_events;
  return report;
}

/// An event that failed has no effects.
template <class Site>
std::vector<Effect> committed_effects(Site& site, const Key& frontier) {
  if (const Halt* error = site.halts.error_at(frontier)) site.effects.undo(error->cause);
  return site.effects.take_before(frontier);
}

}  // namespace warpkit::detail
