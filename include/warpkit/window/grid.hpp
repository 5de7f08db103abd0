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
template <TimeType Time>
class Grid {
 public:
  /// All times too far from the origin to be numbered share this interval.
  static constexpr std::uint64_t last = std::uint64_t{1} << 62U;

  Grid() = default;

  /// Real intervals are slightly narrower than `width`, so that rounding seldom makes one wider.
  Grid(Stamp origin, double width)
      : origin_(std::bit_cast<Time>(origin)), rate_((is_whole ? 1 : 1 + 0x1p-20) / width) {}

  bool operator==(const Grid&) const = default;

  /// The interval of a time that is not before the origin.
  [[nodiscard]] std::uint64_t number(Stamp time) const {
    auto offset = static_cast<double>(std::bit_cast<Time>(time) - origin_);
    if constexpr (is_whole) offset += 0.5;  // the middle of a tick is safe from rounding
    const double position = offset * rate_;
    return static_cast<std::uint64_t>(
        static_cast<std::int64_t>(position < double{last} ? position : double{last}));
  }

  /// The first time in this interval or a later one; `never` if there is none.
  [[nodiscard]] Stamp start(std::uint64_t interval) const {
    constexpr Stamp latest = std::bit_cast<Stamp>(end_of_time<Time>) - 1;
    const auto origin = std::bit_cast<Stamp>(origin_);
    if (interval > number(latest)) return never;
    Stamp time = std::min(latest, scale.after(origin, static_cast<double>(interval) / rate_));
    while (number(time) < interval) ++time;
    while (time > origin && number(time - 1) >= interval) --time;
    return time;
  }

  /// The first time after the interval that holds `time`.
  [[nodiscard]] Stamp end_of(Stamp time) const { return start(number(time) + 1); }

  /// Whether `time` is not before the origin, and near enough for intervals to be even.
  [[nodiscard]] bool covers(Stamp time) const {
    return time >= std::bit_cast<Stamp>(origin_) && number(time) < std::uint64_t{1} << 30U;
  }

 private:
  static constexpr bool is_whole = std::same_as<Time, std::int64_t>;
  static constexpr TimeScale scale{is_whole};

  Time origin_ = 0;
  double rate_ = 1;  ///< intervals per unit of time
};

}  // namespace warpkit::detail
