// Binomial variates for any 64-bit number of trials, in constant expected time.
#pragma once

#include <bit>
#include <cstdint>

#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

/// A binomial distribution with p <= 1/2 and a mean of 10 or more. Counts are measured from the
/// mean, whose whole part is exact, because a double does not hold every one of them.
struct Binomial {
  std::uint64_t n;
  double p;
  std::uint64_t whole;
  double fraction;

  Binomial(std::uint64_t trials, double probability) : n(trials), p(probability) {
    const auto bits = std::bit_cast<std::uint64_t>(p);
    const std::uint64_t shift = 1022 - (bits >> 52);  // p is mantissa / 2^(64 + shift)
    const WideProduct mean = multiply_wide(n, bits << 11 | std::uint64_t{1} << 63);
    whole = mean.high >> shift;
    const std::uint64_t rest = mean.high << 1 << (63 - shift) | mean.low >> shift;
    fraction = static_cast<double>(rest >> 11) * 0x1p-53;
  }

  /// As in Loader, "Fast and Accurate Computation of Binomial Probabilities".
  [[nodiscard]] double log_probability(std::uint64_t count) const {
    const auto trials = static_cast<double>(n);
    if (count == 0) return opaque(trials * portable_log1p(-p));
    if (count == n) return opaque(trials * portable_log(p));
    const auto hits = static_cast<double>(count);
    const auto misses = static_cast<double>(n - count);
    const double excess = (count >= whole ? static_cast<double>(count - whole)
                                          : -static_cast<double>(whole - count)) -
                          fraction;
    return stirling_error(trials) - stirling_error(hits) - stirling_error(misses) -
           deviance(hits, hits - excess, excess) - deviance(misses, misses + excess, -excess) -
           portable_log(6.283185307179586 * hits * (misses / trials)) / 2;
  }

 private:
  /// log k! less Stirling's formula, for a whole k >= 1.
  static double stirling_error(double k) {
    if (k >= 20) return stirling_series(k);
    double ratio = 1;  // k! / k^k
    for (int i = 1; i <= k; ++i) ratio *= i / k;
    return portable_log(ratio / square_root(6.283185307179586 * k)) + k;
  }
};

/// Subtracts the probabilities of 0, 1, ... from a uniform number. For a mean below 10.
std::uint64_t binomial_by_inversion(auto& random, std::uint64_t n, double p) {
  const double none = portable_exp(static_cast<double>(n) * portable_log1p(-p));
  const double odds = p / (1 - p);
  while (true) {  // rounding may leave a little of the number over
    double rest = random.uniform();
    double chance = none;
    for (std::uint64_t count = 0; chance > 0; ++count) {
      if (rest < chance) return count;
      rest -= chance;
      chance = chance * (odds * static_cast<double>(n - count)) / static_cast<double>(count + 1);
    }
  }
}

/// Algorithm BTRS of Hörmann, "The Generation of Binomial Random Variates", with its names.
std::uint64_t binomial_by_rejection(auto& random, const Binomial& law) {
  const double spq = square_root(static_cast<double>(law.n) * law.p * (1 - law.p));
  const double b = 1.15 + opaque(2.53 * spq);
  const double a = -0.0873 + opaque(0.0248 * b) + opaque(0.01 * law.p);
  const double alpha = (2.83 + 5.1 / b) * spq;
  const double v_r = 0.92 - 4.2 / b;
  const std::uint64_t mode = law.whole + (law.fraction + law.p >= 1 ? 1 : 0);
  while (true) {
    const double u = random.uniform() - 0.5;
    const double v = 1 - random.uniform();
    const double us = 0.5 - (u < 0 ? -u : u);
    if (us == 0) continue;
    const double offset = opaque((2 * a / us + b) * u) + law.fraction + 0.5;
    if (offset < -0x1p62 || offset > 0x1p62) continue;
    const auto step = static_cast<std::int64_t>(__builtin_floor(offset));
    const std::uint64_t count = law.whole + static_cast<std::uint64_t>(step);
    if (step < 0 ? count > law.whole : count > law.n) continue;
    if (us >= 0.07 && v <= v_r) return count;
    const double height = v * alpha / (a / (us * us) + b);
    if (portable_log(height) <= law.log_probability(count) - law.log_probability(mode))
      return count;
  }
}

std::uint64_t binomial_variate(auto& random, std::uint64_t n, double p) {
  const double rarer = p > 0.5 ? 1 - p : p;
  const std::uint64_t count = static_cast<double>(n) * rarer < 10
                                  ? binomial_by_inversion(random, n, rarer)
                                  : binomial_by_rejection(random, Binomial(n, rarer));
  return p > 0.5 ? n - count : count;
}

}  // namespace warpkit::detail
