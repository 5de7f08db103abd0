// A model's own type of time, which is a number or a std::chrono::duration, and the ticks that the
// engine counts in its place.
#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <limits>
#include <ratio>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/model/time.hpp>

namespace warpkit::detail {

template <class T>
concept HasUnit = requires(const T& time) {
  T::period::den;
  { time.count() } -> std::same_as<typename T::rep>;
};

template <class Time>
struct Ticking : std::type_identity<Time> {};

/// Both `long` and `long long` may be the count of a duration.
template <HasUnit Time>
struct Ticking<Time>
    : std::conditional<std::signed_integral<typename Time::rep> && sizeof(typename Time::rep) == 8,
                       std::int64_t, typename Time::rep> {};

template <class Time>
using TicksOf = typename Ticking<Time>::type;

template <class Time>
constexpr TicksOf<Time> ticks(Time time) {
  if constexpr (HasUnit<Time>) {
    return time.count();
  } else {
    return time;
  }
}

/// Whether `Given` has the unit of `Time` or a multiple of it, or else needs no exact count.
template <class Time, class Given>
inline constexpr bool converts_exactly =
    std::floating_point<typename Given::rep> || std::floating_point<TicksOf<Time>> ||
    std::ratio_divide<typename Given::period, typename Time::period>::den == 1;

/// In ticks of `Time`; as a double if it has yet to be rounded. A count that does not fit becomes
/// the lowest there is, and the largest count of any unit becomes the end of time.
template <class Time, class Given>
[[gnu::always_inline]] constexpr auto in_ticks(Given given) {
  using Ticks = TicksOf<Time>;
  if constexpr (std::floating_point<Given>) {
    return static_cast<double>(given);
  } else if constexpr (!HasUnit<Given>) {
    return static_cast<Ticks>(given);
  } else {
    using Factor = std::ratio_divide<typename Given::period, typename Time::period>;
    if constexpr (std::floating_point<typename Given::rep> || std::floating_point<Ticks>) {
      if (given == Given::max()) return end_of_time<double>;
      return static_cast<double>(given.count()) * static_cast<double>(Factor::num) /
             static_cast<double>(Factor::den);
    } else {
      Ticks count = 0;
      if (!__builtin_mul_overflow(given.count(), Factor::num, &count)) return count;
      return given == Given::max() ? end_of_time<Ticks> : std::numeric_limits<Ticks>::min();
    }
  }
}

/// For a count that is known to be in range, and not negative.
template <class Ticks, class Count>
[[gnu::always_inline]] constexpr Ticks nearest(Count count) {
  if constexpr (std::same_as<Ticks, Count>) {
    return count;
  } else {
    const auto whole = static_cast<Ticks>(count);
    return whole + (count >= static_cast<double>(whole) + 0.5 && count < 0x1p52 ? 1 : 0);
  }
}

/// The stamp of a time that the host names; `never` for the largest.
template <class Time>
constexpr Stamp stamp_of(Time time) {
  if constexpr (HasUnit<Time>) {
    if (time == Time::max()) return never;
  }
  return to_stamp(ticks(time));
}

/// The names of units, with their seconds. A name comes after those that end in it.
inline constexpr std::array<std::pair<std::string_view, long double>, 10> time_units{
    {{"fs", 1e-15L},
     {"ps", 1e-12L},
     {"ns", 1e-9L},
     {"us", 1e-6L},
     {"\xc2\xb5s", 1e-6L},
     {"ms", 1e-3L},
     {"s", 1},
     {"min", 60},
     {"h", 3600},
     {"d", 86'400}}};

/// What follows a count of ticks in a text, as std::chrono spells it: "ns", or nothing for a plain
/// number.
template <class Time>
std::string unit_of() {
  if constexpr (HasUnit<Time>) {
    constexpr auto num = Time::period::num;
    constexpr auto den = Time::period::den;
    // Equal ratios give equal numbers, since each is the exact quotient, rounded once.
    for (const auto& [name, seconds] : time_units) {
      if (seconds == static_cast<long double>(num) / den) return std::string(name);
    }
    return den == 1 ? text("[", num, "]s") : text("[", num, "/", den, "]s");
  } else {
    return {};
  }
}

}  // namespace warpkit::detail
