// Student's t distribution, for confidence intervals.
#pragma once

#include "warpkit/random/arithmetic.hpp"

namespace warpkit::detail {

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
