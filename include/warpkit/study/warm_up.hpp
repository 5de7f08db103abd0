// Leaves the start of a run out of a model's statistics.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <memory>
#include <type_traits>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/model/context.hpp>
#include <warpkit/simulation.hpp>
#include <warpkit/stats/statistics.hpp>

namespace warpkit::detail {

template <class T>
inline constexpr bool is_histogram = false;
template <std::size_t Bins>
inline constexpr bool is_histogram<Histogram<Bins>> = true;

template <class T>
inline constexpr bool holds_no_statistics =
    std::is_scalar_v<T> || std::is_empty_v<T> ||
    mp::mp_contains<mp::mp_list<Timer, Random, Discrete, Empirical>, T>::value;

/// With `has_restarting_owner`, the value is a part of something with `end_warm_up`, which is
/// trusted to restart what cannot be visited. A struct's members can be visited only as const. The
/// LP is not const, so the casts are safe.
// NOLINTBEGIN(misc-no-recursion): as deep as the value is
template <class T, class Time>
void restart_statistics(const T& value, const Time now,
                        [[maybe_unused]] bool has_restarting_owner = false) {
  constexpr bool restarts_itself = requires(T & own) { own.end_warm_up(now); };
  if constexpr (std::same_as<T, TimeAverage>) {
    const_cast<T&>(value).restart(now);
  } else if constexpr (std::same_as<T, Moments> || std::same_as<T, Counter> || is_histogram<T>) {
    const_cast<T&>(value) = T();
  } else if constexpr (restarts_itself || !holds_no_statistics<T>) {
    static_assert(
        restarts_itself || !requires(T & own) { own.end_warm_up(); },
        "`end_warm_up` takes the time: `void end_warm_up(double now)`.");
    [[maybe_unused]] const auto visit = [&](const auto&... parts) -> void {
      (detail::restart_statistics(parts, now, has_restarting_owner || restarts_itself), ...);
    };
    if constexpr (is_a<T, std::unique_ptr> && requires { *value; }) {
      if (value) visit(*value);
    } else if constexpr (std::is_array_v<T> ||
                         (is_from_std<T>() && (Wrapper<T> || OwningRange<T>))) {
      for_each_held(value, visit);
    } else if constexpr (members::count<T>() > 0) {
      members::for_each(value, visit);
    } else if (!has_restarting_owner && !restarts_itself && !is_from_std<T>()) {
      throw_error("warm_up cannot look for statistics in ", type_name<T>(),
                  ", which is not a plain struct. Give it, or what holds it, a public "
                  "`void end_warm_up(Time now)` that restarts those it has.");
    }
    if constexpr (restarts_itself) const_cast<T&>(value).end_warm_up(now);
  }
}
// NOLINTEND(misc-no-recursion)

}  // namespace warpkit::detail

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
