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

}  // namespace warpkit::detail
