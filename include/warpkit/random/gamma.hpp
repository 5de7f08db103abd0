// Gamma variates by Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables", and beta
// variates as a share of two of them.
#pragma once

#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

/// log(1 + t) less the first three terms of its series, which would cancel it for a small t.
inline double log1p_remainder(double t) {
  const double square = opaque(t * t);
  if (square > 0x1p-10) return portable_log1p(t) - t + opaque(square * (0.5 - t / 3));
  double sum = 0;
  for (int n = 14; n >= 4; --n) sum = 1.0 / n - opaque(t * sum);
  return opaque(-square * square * sum);
}

/// For a shape of 1 or more. The paper's v is (1 + t)^3. Its test is rearranged in terms of t, so
/// that a huge shape does not multiply a rounding error.
double gamma_by_rejection(auto& random, double shape) {
  const double d = shape - 1.0 / 3;
  const double c = 1 / (3 * square_root(d));
  while (true) {
    const double x = random.normal();
    const double t = opaque(c * x);
    if (t <= -1) continue;
    const double u = random.uniform();
    if (u >= 1 - opaque(0.0331 * (x * x) * (x * x)) &&
        portable_log(u) >= d * (3 * log1p_remainder(t))) {
      continue;
    }
    if (t < -0.25) return opaque(d * (1 + t) * (1 + t) * (1 + t));
    return d + opaque(d * (t * (3 + opaque(t * (3 + t)))));
  }
}

/// The variate is body * e^(-decay / shape), which a tiny shape takes far below the least double.
struct GammaFactors {
  double body;
  double decay;
};

GammaFactors gamma_factors(auto& random, double shape) {
  if (shape >= 1) return {gamma_by_rejection(random, shape), 0};
  return {gamma_by_rejection(random, shape + 1), random.exponential()};
}

double gamma_variate(auto& random, double shape, double scale) {
  const GammaFactors factors = gamma_factors(random, shape);
  if (shape >= 1) return opaque(factors.body * scale);
  return scaled_exp(scale, portable_log(factors.body) - factors.decay / shape);
}

/// x / (x + y), from the lesser over the greater: both may underflow, or their sum overflow.
double beta_variate(auto& random, double a, double b) {
  const GammaFactors x = gamma_factors(random, a);
  const GammaFactors y = gamma_factors(random, b);
  bool x_is_less = x.body < y.body;
  double ratio = x_is_less ? x.body / y.body : y.body / x.body;
  if (const double least = a < b ? a : b; least < 1) {
    const double decays = (opaque(y.decay * (least / b)) - opaque(x.decay * (least / a))) / least;
    const double log_ratio = portable_log(x.body) - portable_log(y.body) + decays;
    x_is_less = log_ratio < 0;
    ratio = unbounded_exp(x_is_less ? log_ratio : -log_ratio);
  }
  const double lesser_share = ratio / (1 + ratio);
  return x_is_less ? lesser_share : 1 - lesser_share;
}

}  // namespace warpkit::detail
