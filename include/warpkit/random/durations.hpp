// std::chrono durations as the parameters of distributions and statistics.
#pragma once

#include <chrono>
#include <type_traits>

#include <warpkit/base/type_traits.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

template <class T>
concept ChronoDuration = is_a<T, std::chrono::duration>;

/// Counts in doubles, in the coarsest unit that divides those of all the durations.
template <class... Durations>
using RealDuration =
    std::common_type_t<std::chrono::duration<double, typename Durations::period>...>;

template <class T>
concept NumberOrDuration = Number<T> || ChronoDuration<T>;

/// Durations in seconds, so that their units may differ; numbers as they are.
template <NumberOrDuration T>
[[gnu::always_inline]] constexpr double real_time(T time) {
  if constexpr (Number<T>) {
    return real(time);
  } else {
    return real(std::chrono::duration<double>(time).count());
  }
}

}  // namespace warpkit::detail
