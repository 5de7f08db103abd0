// The mean and the variance of samples, without the cancellation of a sum of squares: updated as
// in Welford, "Note on a Method for Calculating Corrected Sums of Squares and Products", and merged
// as in Chan, Golub and LeVeque, "Updating Formulae and a Pairwise Algorithm for Computing Sample
// Variances".
#pragma once

#include <cstdint>
#include <limits>

#include "warpkit/base/error.hpp"
#include "warpkit/random/arithmetic.hpp"
#include "warpkit/stats/student.hpp"

namespace warpkit {

/// The count, mean, variance and extremes of samples. Without samples, all are 0.
class Moments {
 public:
  /// Throws an Error if the sample is not finite.
  void add(detail::Number auto sample) {
    const double x = detail::real(sample);
    if (!detail::is_finite(x)) [[unlikely]] {
      refuse(x);
    }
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
