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

template <class Time>
class Restart {
 public:
  explicit Restart(Time now) : now_(now) {}

  /// A struct's members can be visited only as const. The LP is not const, so the casts are safe.
  // NOLINTBEGIN(misc-no-recursion): as deep as the value is
  template <class T>
  void operator()(const T& value) const {
    if constexpr (std::same_as<T, TimeAverage>) {
      const_cast<T&>(value).restart(now_);
    } else if constexpr (std::same_as<T, Moments> || std::same_as<T, Counter> || is_histogram<T>) {
      const_cast<T&>(value) = T();
    } else if constexpr (requires(T & own) { own.end_warm_up(now_); }) {
      enter(value);  // what is hidden is left to the function
      const_cast<T&>(value).end_warm_up(now_);
    } else if constexpr (!holds_no_statistics<T>) {
      static_assert(
          !requires(T & own) { own.end_warm_up(); },
          "`end_warm_up` takes the time: `void end_warm_up(double now)`.");
      if (!enter(value) && !is_from_std<T>() && !vouched_) throw hidden<T>();
    }
  }

 private:
  template <class T>
  bool enter(const T& value) const {
    // A type with `end_warm_up` is trusted to restart the members that cannot be visited.
    Restart inner = *this;
    inner.vouched_ = vouched_ || requires(T & own) { own.end_warm_up(now_); };
    if constexpr (is_a<T, std::unique_ptr> && requires { *value; }) {
      if (value) inner(*value);
    } else if constexpr (std::is_array_v<T> ||
                         (is_from_std<T>() && (Wrapper<T> || OwningRange<T>))) {
      for_each_held(value, inner);
    } else if constexpr (constexpr std::size_t count = members::count<T>(); count > 0) {
      members::apply(members::Count<count>{}, value,
                     [&](const auto&... parts) { (inner(parts), ...); });
    } else {
      return false;
    }
    return true;
  }
  // NOLINTEND(misc-no-recursion)

  template <class T>
  static Error hidden() {
    return Error(text("warm_up cannot look for statistics in ", type_name<T>(),
                      ", which is not a plain struct. Give it, or what holds it, a public "
                      "`void end_warm_up(Time now)` that restarts those it has."));
  }

  Time now_;
  bool vouched_ = false;
};

}  // namespace warpkit::detail
