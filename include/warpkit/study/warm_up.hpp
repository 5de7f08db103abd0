// Leaves the start of a run out of a model's statistics.
#pragma once

#include <algorithm>
#include <bit>

#include <warpkit/simulation.hpp>
#include <warpkit/study/restart.hpp>

namespace warpkit {

/// Collective. Runs until `end`. Then it restarts every Moments, Counter, Histogram and TimeAverage
/// in the LPs, and calls `end_warm_up(now)` on each LP or part of one that has it.
///
/// Throws what `run_until` throws. Also throws an Error if `end` is infinite; if a stop, an
/// interrupt or the wall-clock limit ends the run first; or if an LP holds a class that is not a
/// plain struct, and neither it nor what holds it has `end_warm_up`.
template <class LpTypes, class... Policies>
void warm_up(Simulation<LpTypes, Policies...>& simulation,
             typename Simulation<LpTypes, Policies...>::Time end) {
  using Time = decltype(end);
  using Kernel = detail::KernelFor<LpTypes, Policies...>;
  using Ticks = typename Kernel::Model::Time;
  if (end == Time(detail::end_of_time<Ticks>)) detail::throw_error("a warm-up needs a finite end.");
  const Summary summary = simulation.run_until(end);
  const StopReason reason = summary.stop_reason;
  if (reason != StopReason::end_time && reason != StopReason::no_events) {
    detail::throw_error("the run stopped at time ", summary.time, " (", to_string(reason),
                        "), before the end of its warm-up.");
  }
  const auto restart = [&]<class LpRecord>(LpRecord& record) {
    Time now = end;
    if constexpr (detail::Elapses<typename LpRecord::Lp>)
      now = std::max(now, Time(std::bit_cast<Ticks>(record.core.clock)));
    detail::restart_statistics(record.state, now);
  };
  detail::change_lps(detail::engine_of(simulation), "ending its warm-up",
                     [&](detail::Kernel& kernel, LpId id) {
                       static_cast<Kernel&>(kernel).with_record(id, restart);
                     });
}

}  // namespace warpkit
