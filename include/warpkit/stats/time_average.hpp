// The time-weighted mean of a quantity that changes in steps, such as the length of a queue.
#pragma once

#include <warpkit/base/error.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit {

/// The time-weighted mean of a quantity, which is 0 from time 0 until it is set. Times are numbers,
/// or std::chrono durations in any units, which are converted to seconds. A member that takes a
/// time throws an Error if that is not finite, or is before the last change.
class TimeAverage {
 public:
  /// The quantity is `value` from `now` on. Throws an Error if the value is not finite.
  void set(detail::NumberOrDuration auto now, detail::Number auto value) {
    const double level = detail::real(value);
    if (!detail::is_finite(level)) [[unlikely]]
      refuse_value(level);
    advance(detail::real_time(now));
    value_ = level;
  }

  /// The quantity grows by `change` at `now`. Throws an Error if the new value is not finite.
  void add(detail::NumberOrDuration auto now, detail::Number auto change) {
    set(now, value_ + detail::real(change));
  }

  /// Forgets the past, as at the end of a warm-up, and keeps the value.
  void restart(detail::NumberOrDuration auto now) {
    advance(detail::real_time(now));
    start_ = changed_;
    area_ = 0;
  }

  /// The quantity since its last change.
  [[nodiscard]] double value() const { return value_; }

  /// The mean from time 0, or from the restart, to `until`; value() if no time has passed.
  [[nodiscard]] double mean(detail::NumberOrDuration auto until) const {
    TimeAverage whole = *this;
    whole.advance(detail::real_time(until));
    return whole.changed_ > start_ ? whole.area_ / (whole.changed_ - start_) : value_;
  }

  /// Makes this the average of the sum of both quantities: over all queues, the mean number waiting
  /// anywhere. Throws an Error if the two start at different times, as when only one was restarted,
  /// unless one is still as it was constructed.
  TimeAverage& operator+=(TimeAverage other) {
    if (other == TimeAverage()) return *this;
    if (*this == TimeAverage()) return *this = other;
    if (start_ != other.start_) {
      detail::throw_error("TimeAverages merge only if they start together, but one starts at ",
                          start_, " and one at ", other.start_, ".");
    }
    if (other.changed_ > changed_) advance(other.changed_);
    other.advance(changed_);
    value_ += other.value_;
    area_ += other.area_;
    return *this;
  }

  friend TimeAverage operator+(TimeAverage a, const TimeAverage& b) { return a += b; }
  friend bool operator==(const TimeAverage&, const TimeAverage&) = default;

  void serialize(auto& archive) { archive(start_, changed_, value_, area_); }

 private:
  void advance(double now) {
    if (!detail::is_finite_and_not_negative(now - changed_)) [[unlikely]]
      refuse_time(now);
    area_ += detail::opaque(value_ * (now - changed_));
    changed_ = now;
  }

  [[noreturn, gnu::noinline, gnu::cold]] void refuse_time(double now) const {
    detail::throw_error("TimeAverage needs a finite time no earlier than its last change, ",
                        changed_, ", but got ", now, ".");
  }

  [[noreturn, gnu::noinline, gnu::cold]] static void refuse_value(double value) {
    detail::throw_error("TimeAverage needs a finite value, but got ", value, ".");
  }

  double start_ = 0;
  double changed_ = 0;
  double value_ = 0;
  double area_ = 0;  // under the quantity, from start_ to changed_
};

}  // namespace warpkit
