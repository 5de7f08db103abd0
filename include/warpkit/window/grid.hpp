// Divides virtual time into numbered intervals of equal width. A window never crosses the end of
// one.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include <warpkit/model/time.hpp>

namespace warpkit::detail {

/// Interval numbers only have to grow with time, so rounding can make an interval a little wider or
/// narrower, but never wrong.
class Grid {
 public:
  /// All times too far from the origin to be numbered share this interval.
  static constexpr std::uint64_t last = std::uint64_t{1} << 62U;

  Grid() = default;

  /// Real intervals are slightly narrower than `width`, so that rounding seldom makes one wider.
  Grid(TimeScale scale, Stamp origin, double width)
      : is_whole_(scale.integral()),
        origin_(origin),
        rate_((is_whole_ ? 1 : 1 + 0x1p-20) / width) {}

  bool operator==(const Grid&) const = default;

  [[nodiscard]] bool is_whole() const { return is_whole_; }

  /// The interval of a time that is not before the origin.
  [[nodiscard]] std::uint64_t number(Stamp time) const {
    return is_whole_ ? number<std::int64_t>(time) : number<double>(time);
  }

  /// The same, for a caller that knows the type of time.
  template <TimeType Time>
  [[nodiscard]] std::uint64_t number(Stamp time) const {
    auto offset = static_cast<double>(std::bit_cast<Time>(time) - std::bit_cast<Time>(origin_));
    if constexpr (std::integral<Time>) offset += 0.5;  // the middle of a tick is safe from rounding
    const double position = offset * rate_;
    return static_cast<std::uint64_t>(
        static_cast<std::int64_t>(position < double{last} ? position : double{last}));
  }

  /// The first time in this interval or a later one; `never` if there is none.
  [[nodiscard]] Stamp start(std::uint64_t interval) const {
    const Stamp latest = (is_whole_ ? never : std::bit_cast<Stamp>(end_of_time<double>)) - 1;
    if (interval > number(latest)) return never;
    Stamp time = std::min(
        latest, TimeScale(is_whole_).after(origin_, static_cast<double>(interval) / rate_));
    while (number(time) < interval) ++time;
    while (time > origin_ && number(time - 1) >= interval) --time;
    return time;
  }

  /// The first time after the interval that holds `time`.
  [[nodiscard]] Stamp end_of(Stamp time) const { return start(number(time) + 1); }

  /// Whether `time` is not before the origin, and near enough for intervals to be even.
  [[nodiscard]] bool covers(Stamp time) const {
    return time >= origin_ && number(time) < std::uint64_t{1} << 30U;
  }

 private:
  bool is_whole_ = false;  ///< time counts whole ticks
  Stamp origin_ = 0;
  double rate_ = 1;  ///< intervals per unit of time
};

}  // namespace warpkit::detail
