// Leaves the start of a run out of a model's statistics.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <exception>
#include <type_traits>

#include <warpkit/simulation.hpp>
#include <warpkit/study/restart.hpp>

namespace warpkit {

namespace detail {

template <class Lp, class Kernel, class Time>
void restart_statistics(Kernel& kernel, LpId id, Time now) {
  auto& record = kernel.lp_table.template record<Lp>(id);
  if constexpr (Elapses<Lp>)
    now = std::max(now, Time(std::bit_cast<typename Kernel::Model::Time>(record.core.clock)));
  try {
    Restart<Time>{now}(record.state);
  } catch (...) {
    std::throw_with_nested(Error(
        text(kernel.lp_table.world().describe(id), ", ending its warm-up: ", current_cause())));
  }
  if constexpr (Kernel::Config::speculates) kernel.history.template log<Lp>().forget(record);
}

}  // namespace detail

/// Runs until `end`. Then it restarts every Moments, Counter, Histogram and TimeAverage in the LPs,
/// and calls `end_warm_up(now)` on each LP or part of one that has it. Collective under MPI.
template <class LpTypes, class... Policies>
void warm_up(Simulation<LpTypes, Policies...>& simulation,
             typename Simulation<LpTypes, Policies...>::Time end) {
  auto& engine = detail::Access::engine(simulation);
  using Ticks = typename std::remove_reference_t<decltype(engine)>::Model::Time;
  if (end == decltype(end)(detail::end_of_time<Ticks>))
    throw Error("a warm-up needs a finite end.");
  const Summary summary = simulation.run_until(end);
  const StopReason reason = summary.stop_reason;
  if (reason != StopReason::end_time && reason != StopReason::no_events) {
    throw Error(detail::text("the run stopped at time ", summary.time, " (", to_string(reason),
                             "), before the end of its warm-up."));
  }
  engine.host_changed_state();
  engine.session.together([&] {
    for (auto& kernel : engine.kernels) {
      engine.for_each_own_lp(*kernel, [&]<class Lp>(detail::Type<Lp>, std::size_t, LpId id) {
        detail::restart_statistics<Lp>(*kernel, id, end);
      });
      // A rollback must not coast forward from a copy that still has the old statistics.
      kernel->history.shed();
    }
  });
}

}  // namespace warpkit
