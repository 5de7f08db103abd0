// Poisson variates for any mean, from a source of uniform numbers in [0, 1).
#pragma once

#include <cstdint>

#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

/// Up to here a double holds every likely count exactly.
inline constexpr double largest_poisson_mean = 1e15;

/// The logarithm of the probability of `count`. The textbook formula loses every digit to
/// cancellation at large means; this is the form in Loader, "Fast and Accurate Computation of
/// Binomial Probabilities".
inline double poisson_log_probability(std::int64_t count, double mean) {
  const auto k = static_cast<double>(count);
  if (count < 20) {
    double factorial = 1;
    for (int i = 2; i <= count; ++i) factorial *= i;
    return opaque(k * portable_log(mean)) - mean - portable_log(factorial);
  }
  return -stirling_series(k) - deviance(k, mean, k - mean) -
         portable_log(6.283185307179586 * k) / 2;
}

/// Counts the uniform numbers whose product stays above e^-mean.
std::int64_t poisson_by_product(auto& random, double mean) {
  const double limit = portable_exp(-mean);
  std::int64_t count = 0;
  double product = random.uniform();
  for (; product > limit; ++count) product *= random.uniform();
  return count;
}

/// Algorithm PTRS of Hörmann, "The Transformed Rejection Method for Generating Poisson Random
/// Variables", with its names. It needs a mean of 10 or more.
std::int64_t poisson_by_rejection(auto& random, double mean) {
  const double b = 0.931 + opaque(2.53 * square_root(mean));
  const double a = -0.059 + opaque(0.02483 * b);
  const double inverse_alpha = 1.1239 + 1.1328 / (b - 3.4);
  const double v_r = 0.9277 - 3.6224 / (b - 2);
  // The whole part is added last, so that a large mean does not round the offset.
  const auto whole = static_cast<std::int64_t>(mean);
  const double fraction = mean - static_cast<double>(whole);
  while (true) {
    const double u = random.uniform() - 0.5;
    const double v = 1 - random.uniform();
    const double us = 0.5 - (u < 0 ? -u : u);
    if (us < 0.013 && (us == 0 || v > us)) continue;
    const double offset = opaque((2 * a / us + b) * u) + fraction + 0.43;
    if (offset < -static_cast<double>(whole) || offset > 0x1p62) continue;
    const std::int64_t count = whole + static_cast<std::int64_t>(__builtin_floor(offset));
    if (us >= 0.07 && v <= v_r) return count;
    const double height = v * inverse_alpha / (a / (us * us) + b);
    if (portable_log(height) <= poisson_log_probability(count, mean)) return count;
  }
}

}  // namespace warpkit::detail
