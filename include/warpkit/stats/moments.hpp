// The mean and the variance of samples, without the cancellation of a sum of squares: updated as
// in Welford, "Note on a Method for Calculating Corrected Sums of Squares and Products", and merged
// as in Chan, Golub and LeVeque, "Updating Formulae and a Pairwise Algorithm for Computing Sample
// Variances".
#pragma once

#include <cstdint>
#include <limits>

#include <warpkit/base/error.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

// Student's t distribution, for confidence intervals.

/// Gamma(z + 1/2) / Gamma(z): the recurrence up to 64, and the asymptotic series from there.
inline double gamma_half_ratio(double z) {
  double factor = 1;
  while (z < 64) {
    factor *= z / (z + 0.5);
    z += 1;
  }
  const double zz = z * z;
  return factor * square_root(z) * portable_exp(((1.0 / 192 - 1.0 / 640 / zz) / zz - 0.125) / z);
}

/// The chance that |T| < t, which is the incomplete beta function I_x(1/2, freedom / 2). Its
/// series (Abramowitz and Stegun, "Handbook of Mathematical Functions", 26.5.4) is summed from
/// whichever end is nearer.
inline double student_within(double t, double freedom) {
  const double square = opaque(t * t);
  const double x = square / (freedom + square);
  const double y = freedom / (freedom + square);
  const double half = freedom / 2;
  const double first = x < y ? 0.5 : half;
  double sum = 0;
  double term = 1;
  for (int n = 0; sum + term != sum; ++n) {
    sum += term;
    term = opaque(term * (half + 0.5 + n) / (first + 1 + n) * (x < y ? x : y));
  }
  constexpr double root_pi = 1.772453850905516;
  const double part = square_root(x) * portable_exp(half * portable_log(y)) *
                      gamma_half_ratio(half) * sum / (first * root_pi);
  return x < y ? part : 1 - part;
}

inline constexpr double highest_confidence = 0.999999;

/// The t for which |T| < t has the chance `level`, in (0, highest_confidence].
inline double student_quantile(double level, double freedom) {
  if (freedom > 1e7) freedom = 1e7;  // more would change t by less than a millionth
  double low = 0;
  double high = 1;
  while (student_within(high, freedom) < level) high *= 2;
  for (int i = 0; i < 60; ++i) {
    const double middle = (low + high) / 2;
    (student_within(middle, freedom) < level ? low : high) = middle;
  }
  return high;
}

}  // namespace warpkit::detail

namespace warpkit {

/// The count, mean, variance and extremes of samples. Without samples, all are 0.
class Moments {
 public:
  /// Throws an Error if the sample is not finite.
  void add(detail::Number auto sample) {
    const double x = detail::real(sample);
    if (!detail::is_finite(x)) [[unlikely]]
      refuse(x);
    if (count_ == 0 || x < min_) min_ = x;
    if (count_ == 0 || x > max_) max_ = x;
    const double shift = x - mean_;
    mean_ += shift / static_cast<double>(++count_);
    squares_ += detail::opaque(shift * (x - mean_));
  }

  [[nodiscard]] std::int64_t count() const { return count_; }
  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double min() const { return min_; }
  [[nodiscard]] double max() const { return max_; }

  /// The unbiased estimate, which divides by count() - 1; 0 with fewer than two samples.
  [[nodiscard]] double variance() const {
    return count_ > 1 ? squares_ / static_cast<double>(count_ - 1) : 0;
  }

  /// The standard deviation: the square root of variance().
  [[nodiscard]] double deviation() const { return detail::square_root(variance()); }

  /// The half-width of the confidence interval around mean(), by Student's t; infinite with fewer
  /// than two samples. The samples must be independent: add the means of replications or of long
  /// batches, not the waits of successive customers. Throws an Error unless `level` is above 0 and
  /// at most 0.999999.
  [[nodiscard]] double confidence(double level = 0.95) const {
    if (!(level > 0) || level > detail::highest_confidence) {
      detail::throw_error("A confidence level must be above 0 and at most ",
                          detail::highest_confidence, ", but got ", level, ".");
    }
    if (count_ < 2) return std::numeric_limits<double>::infinity();
    const auto n = static_cast<double>(count_);
    return detail::opaque(detail::student_quantile(level, n - 1) *
                          detail::square_root(variance() / n));
  }

  /// Merges in the other's samples. Rounding makes the last bits depend on the order of merges.
  Moments& operator+=(Moments other) {
    if (other.count_ == 0) return *this;
    if (count_ == 0) return *this = other;
    const double share =
        static_cast<double>(other.count_) / static_cast<double>(count_ + other.count_);
    const double shift = other.mean_ - mean_;
    mean_ += detail::opaque(shift * share);
    squares_ +=
        other.squares_ + detail::opaque(shift * shift * share * static_cast<double>(count_));
    count_ += other.count_;
    if (other.min_ < min_) min_ = other.min_;
    if (other.max_ > max_) max_ = other.max_;
    return *this;
  }

  friend Moments operator+(Moments a, const Moments& b) { return a += b; }
  friend bool operator==(const Moments&, const Moments&) = default;

  void serialize(auto& archive) { archive(count_, mean_, squares_, min_, max_); }

 private:
  [[noreturn, gnu::noinline, gnu::cold]] static void refuse(double sample) {
    detail::throw_error("Moments needs finite samples, but got ", sample, ".");
  }

  std::int64_t count_ = 0;
  double mean_ = 0;
  double squares_ = 0;  // the sum of the squared distances from the mean
  double min_ = 0;
  double max_ = 0;
};

}  // namespace warpkit
