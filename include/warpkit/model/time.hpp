// Virtual time as the engine and the policies see it. Time is never negative, so the bits of a
// double order as an integer does, and one representation serves both kinds of time.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstdint>
#include <limits>

namespace warpkit {

/// A point in virtual time. Stamps compare as their times do; TimeScale does their arithmetic.
using Stamp = std::uint64_t;

/// Later than every event.
inline constexpr Stamp never = std::numeric_limits<std::int64_t>::max();

namespace detail {

template <class T>
concept TimeType = std::same_as<T, double> || std::same_as<T, std::int64_t>;

/// The first time at which no event can be.
template <TimeType Time>
inline constexpr Time end_of_time = std::same_as<Time, double>
                                        ? std::numeric_limits<Time>::infinity()
                                        : std::numeric_limits<Time>::max();

template <TimeType Time>
constexpr Stamp to_stamp(Time time) {
  return time == end_of_time<Time> ? never : std::bit_cast<Stamp>(time + Time{0});  // -0 becomes 0
}

template <TimeType Time>
constexpr Time to_time(Stamp stamp) {
  return stamp == never ? end_of_time<Time> : std::bit_cast<Time>(stamp);
}

}  // namespace detail

/// Converts between stamps and spans in the model's unit of time.
class TimeScale {
 public:
  constexpr explicit TimeScale(bool integral = false) : integral_(integral) {}

  /// Whether the model counts time in whole ticks, and not in a double.
  [[nodiscard]] constexpr bool integral() const { return integral_; }

  /// The time as a number of the model's units; infinite for `never`.
  [[nodiscard]] constexpr double value(Stamp stamp) const {
    return integral_ && stamp != never ? static_cast<double>(stamp)
                                       : detail::to_time<double>(stamp);
  }

  /// How far `to` lies after `from`; 0 if it does not.
  [[nodiscard]] constexpr double span(Stamp from, Stamp to) const {
    if (to <= from) return 0;
    return integral_ && to != never ? static_cast<double>(to - from) : value(to) - value(from);
  }

  /// The stamp `span` after `from`, rounded down, and `never` at most.
  [[nodiscard]] constexpr Stamp after(Stamp from, double span) const {
    if (!integral_) return detail::to_stamp(value(from) + span);
    return span < 0x1p63 ? std::min(never, from + static_cast<Stamp>(span)) : never;
  }

  /// As `after`, for a span given as a Stamp, so that whole ticks are not rounded to a double. The
  /// span must not be `never`.
  [[nodiscard]] constexpr Stamp after_exactly(Stamp from, Stamp span) const {
    return integral_ ? from + span : after(from, value(span));
  }

 private:
  bool integral_;
};

}  // namespace warpkit
