// Logarithms and powers at the ends of their ranges, where the plain ones lose their digits or
// overflow. Like those of arithmetic.hpp, they give the same bits everywhere.
#pragma once

#include <limits>

#include "warpkit/random/arithmetic.hpp"

namespace warpkit::detail {

/// log(1 + x), for a finite x >= -1.
inline double portable_log1p(double x) {
  x = opaque(x);
  if (x < -0.25 || x > 0.25) return portable_log(1 + x);
  if (x > -0x1p-54 && x < 0x1p-54) return x;  // which halving would round, if subnormal
  const double s = x / (2 + x);
  return 2 * s + opaque(2 * s * atanh_excess(s));
}

/// e^x for any x but NaN, down to the subnormal numbers and up to infinity.
inline double unbounded_exp(double x) {
  if (x > 710) return std::numeric_limits<double>::infinity();
  if (x >= -708 && x <= 709) return portable_exp(x);
  const double root = portable_exp(x / 2);
  return opaque(root * root);
}

/// scale * e^x for a finite scale >= 0, also where e^x alone is out of range.
inline double scaled_exp(double scale, double x) {
  if (scale == 0) return 0;
  if (x > -700 && x < 700) return opaque(scale * portable_exp(x));
  return unbounded_exp(opaque(x) + portable_log(scale));
}

// These two are the terms of Loader, "Fast and Accurate Computation of Binomial Probabilities".

/// log k! less Stirling's formula, for k >= 20.
inline double stirling_series(double k) {
  const double kk = k * k;
  return (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - 1.0 / 1680 / kk) / kk) / kk) / k;
}

/// k log(k / mean) + mean - k. `excess` is k - mean, which the caller may know more exactly.
inline double deviance(double k, double mean, double excess) {
  const double s = excess / (k + mean);
  if (s > -0.17 && s < 0.17) return opaque(excess * s) + opaque(2 * k * s * atanh_excess(s));
  return opaque(k * portable_log(k / mean)) - excess;
}

}  // namespace warpkit::detail
