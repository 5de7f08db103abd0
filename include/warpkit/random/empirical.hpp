// A distribution given by data, drawn in constant time: a weighted choice of a piece, and then a
// uniform number within it.
#pragma once

#include <cstddef>
#include <initializer_list>
#include <span>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/random/arithmetic.hpp>
#include <warpkit/random/discrete.hpp>

namespace warpkit {

/// Data prepared for Random::empirical. It owns heap memory and never changes, so it belongs in a
/// model's shared data.
class Empirical {
 public:
  /// A draw is at most `value` with this `probability`.
  struct Point {
    double value;
    double probability;
  };

  /// Always gives 0.
  Empirical() = default;

  /// The braced forms of the two constructors below.
  Empirical(std::initializer_list<double> samples)
      : Empirical(std::span<const double>(samples.begin(), samples.size())) {}

  Empirical(std::initializer_list<Point> points)
      : Empirical(std::span<const Point>(points.begin(), points.size())) {}

  /// Gives one of the samples, each as often as any other. Throws an Error if there are none, or if
  /// one is not finite.
  explicit Empirical(std::span<const double> samples) : pieces_(samples.size()) {
    if (samples.empty()) detail::throw_error("Empirical needs at least one sample.");
    for (std::size_t i = 0; i < samples.size(); ++i) {
      if (!detail::is_finite(samples[i])) {
        detail::throw_error("Empirical needs finite samples, but sample ", i, " is ", samples[i],
                            ".");
      }
      pieces_[i] = {samples[i], samples[i]};
    }
    choice_ = Discrete(detail::Vector<double>(samples.size(), 1.0));
  }

  /// The distribution function is 0 before the first point, and straight from each to the next. So
  /// it jumps at the first point, and where a value is repeated. Throws an Error if there are no
  /// points, if a value is not finite, if the values or the probabilities fall, or if the last
  /// probability is not 1.
  explicit Empirical(std::span<const Point> points) : pieces_(points.size()) {
    if (points.empty()) detail::throw_error("Empirical needs at least one point.");
    detail::Vector<double> weights(points.size());
    Point before{points[0].value, 0};
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Point point{detail::opaque(points[i].value), detail::opaque(points[i].probability)};
      if (!detail::is_finite_and_not_negative(point.value - before.value)) {
        detail::throw_error("Empirical needs values that never fall, a finite way apart, but ",
                            "point ", i, " has the value ", point.value, ".");
      }
      const double least = i + 1 == points.size() ? 1 - slack : 0;
      if (!(point.probability >= before.probability) || point.probability < least ||
          point.probability > 1 + slack) {
        detail::throw_error("Empirical needs probabilities that never fall and end at 1, but ",
                            "point ", i, " has the probability ", point.probability, ".");
      }
      pieces_[i] = {before.value, point.value};
      weights[i] = point.probability - before.probability;
      before = point;
    }
    choice_ = Discrete(weights);
  }

 private:
  friend class Random;

  static constexpr double slack = 1e-9;  // a running sum of probabilities seldom ends at exactly 1

  struct Piece {
    double low = 0;
    double high = 0;
  };

  detail::Vector<Piece> pieces_ = detail::Vector<Piece>(1);
  Discrete choice_;
};

}  // namespace warpkit
