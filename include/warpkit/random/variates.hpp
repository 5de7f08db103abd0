// The algorithms behind Random's distributions.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

// Gamma variates by Marsaglia and Tsang, "A Simple Method for Generating Gamma Variables", and beta
// variates as a share of two of them.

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

// Poisson variates for any mean, from a source of uniform numbers in [0, 1).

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

// Binomial variates for any 64-bit number of trials, in constant expected time.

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

// Zipf variates for any 64-bit number of ranks, in constant expected time and without a table.
//
// Rejection from a staircase: every rank of an octave [2^j, 2^(j+1)) gets the weight of its first.
// The octaves' weights are then a geometric series, and the rank within one is a uniform integer,
// so that no rank is out of reach, as it would be for the inversion of a double.

std::uint64_t zipf_variate(auto& random, std::uint64_t n, double exponent) {
  const auto octaves = static_cast<std::uint64_t>(64 - std::countl_zero(n));
  // Away from the heaviest octave, each weighs e^-decay times the one before.
  const double decay = (exponent < 1 ? 1 - exponent : exponent - 1) * 0.6931471805599453;
  // A series that is nearly level is drawn as level, and its decay joins the test.
  const bool level = decay * static_cast<double>(octaves) < 1;
  while (true) {
    const std::uint64_t away =
        level ? random.integer(octaves)
              : static_cast<std::uint64_t>(random.exponential() / decay) % octaves;
    const std::uint64_t first = std::uint64_t{1} << (exponent < 1 ? octaves - 1 - away : away);
    const std::uint64_t beyond = random.integer(first);
    if (first + beyond > n) continue;
    const double fall = portable_log1p(static_cast<double>(beyond) / static_cast<double>(first));
    const double owed = level ? opaque(decay * static_cast<double>(away)) : 0;
    if (random.exponential() >= opaque(exponent * fall) + owed) return first + beyond;
  }
}

/// The tables of Marsaglia and Tsang, "The Ziggurat Method for Generating Random Variables".
///
/// A falling density is covered by 256 stacked rectangles of equal area; the lowest also stands for
/// the tail. A point of a layer that lies left of the next layer's edge is under the density, which
/// settles 98% of the draws with one comparison.
struct Ziggurat {
  static constexpr std::size_t layers = 256;

  /// A layer's width, divided by 2^53.
  std::array<double, layers> step{};
  /// The share of a layer that is surely under the density, times 2^32, rounded down.
  std::array<std::uint32_t, layers> inner{};
  /// Layer i lies between height[i] and height[i + 1].
  std::array<double, layers + 1> height{};
  /// Where the tail begins.
  double tail;

  /// `inverse` maps a height to the x at which the density has it.
  constexpr Ziggurat(double tail_start, double tail_height, double area, auto inverse)
      : tail(tail_start) {
    double edge = area / tail_height;
    double top = tail_height;
    for (std::size_t i = 0; i < layers; ++i) {
      const double next = i == 0 ? tail : i + 1 == layers ? 0 : inverse(top);
      step[i] = edge * 0x1p-53;
      inner[i] = static_cast<std::uint32_t>(next / edge * 0x1p32);
      height[i + 1] = top;
      edge = next;
      top = i + 2 < layers ? top + area / edge : 1;
    }
  }

  // The low 8 bits of a draw choose the layer and the high 53 the place in it. They share no bit,
  // as Doornik asks in "An Improved Ziggurat Method to Generate Normal Random Samples".
  static constexpr std::size_t layer(std::uint64_t bits) { return bits % layers; }

  [[nodiscard]] constexpr bool surely_inside(std::uint64_t bits) const {
    return bits >> 32 < inner[layer(bits)];
  }

  [[nodiscard]] constexpr double x(std::uint64_t bits) const {
    return opaque(static_cast<double>(bits >> 11) * step[layer(bits)]);
  }

  /// The height `share` of the way up the layer.
  [[nodiscard]] constexpr double y(std::uint64_t bits, double share) const {
    const std::size_t i = layer(bits);
    return height[i] + opaque(share * (height[i + 1] - height[i]));
  }
};

/// Under e^-x.
inline constexpr Ziggurat exponential_ziggurat(7.69711747013104972,
                                               portable_exp(-7.69711747013104972),
                                               0.003949659822581557,
                                               [](double y) { return -portable_log(y); });

/// Under e^(-x^2 / 2), for x >= 0.
inline constexpr Ziggurat normal_ziggurat(
    3.6541528853610088, portable_exp(-3.6541528853610088 * 3.6541528853610088 / 2),
    0.004928673233974655, [](double y) {
      const double square = -2 * portable_log(y);
      double root = 1;  // Newton's iteration, since std::sqrt is not constexpr
      for (int i = 0; i < 8; ++i) root = (root + square / root) / 2;
      return root;
    });

}  // namespace warpkit::detail
