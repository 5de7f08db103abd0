// Finds the statistics in an LP's state, and restarts them.
#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/model/context.hpp>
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
