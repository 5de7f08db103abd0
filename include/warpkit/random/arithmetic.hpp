// Arithmetic whose results are the same bits with every compiler, C library and processor.
//
// IEEE 754 fixes the results of + - * / and the square root. It fixes neither exp nor log, and a
// compiler may fuse a product into a following sum at one inlining site and not at another. So the
// library has its own exp and log, and passes each inexact product through opaque().
#pragma once

#include <bit>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <limits>
#include <type_traits>

#include <warpkit/base/type_traits.hpp>

#if defined(__FAST_MATH__)
#error "-ffast-math makes results depend on the layout: compile this file with -fno-fast-math."
#endif

namespace warpkit::detail {

[[gnu::always_inline]] inline double hide_from_optimizer(double value) {
#if defined(__x86_64__)
  asm("" : "+x"(value));
  return value;
#elif defined(__aarch64__)
  asm("" : "+w"(value));
  return value;
#else
  const volatile double stored = value;
  return stored;
#endif
}

/// `value`, rounded, in a form that no later sum can fuse with. It costs no instruction on x86-64
/// and AArch64.
[[gnu::always_inline]] constexpr double opaque(double value) {
  return std::is_constant_evaluated() ? value : hide_from_optimizer(value);
}

template <std::integral T>
[[gnu::always_inline]] constexpr T opaque(T value) {
  return value;
}

template <class T>
concept Number = std::is_arithmetic_v<T>;

/// A caller's number as a double. It may be a product, so it too is kept from fusing.
[[gnu::always_inline]] constexpr double real(Number auto value) {
  return opaque(static_cast<double>(value));
}

inline constexpr double largest_double = std::numeric_limits<double>::max();

constexpr bool is_finite(double x) { return x >= -largest_double && x <= largest_double; }

/// Out of line, or the compiler would test it first.
[[gnu::cold, gnu::noinline]] constexpr bool is_zero(double x) { return x == 0; }

/// Both ends included. As unsigned bits, negative numbers and NaN lie above every limit.
constexpr bool lies_between_0_and(double limit, double x) {
  if (std::bit_cast<std::uint64_t>(x) <= std::bit_cast<std::uint64_t>(limit)) [[likely]]
    return true;
  return is_zero(x);
}

constexpr bool is_finite_and_not_negative(double x) {
  return lies_between_0_and(largest_double, x);
}

/// Correctly rounded everywhere. The builtin spares each user the parsing of <cmath>.
inline double square_root(double x) { return __builtin_sqrt(x); }

// The high part of ln 2 has 32 bits, so its product with an exponent is exact.
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// atanh(s) / s - 1, for |s| < 0.172.
constexpr double atanh_excess(double s) {
  const double square = s * s;
  double sum = 0;
  for (int n = 21; n > 1; n -= 2) sum = opaque((sum + 1.0 / n) * square);
  return sum;
}

/// The natural logarithm of a finite x >= 0, within 3 units in the last place.
constexpr double portable_log(double x) {
  if (x == 0) return -std::numeric_limits<double>::infinity();
  const bool subnormal = x < std::numeric_limits<double>::min();
  const auto bits = std::bit_cast<std::uint64_t>(subnormal ? x * 0x1p54 : x);
  int exponent = static_cast<int>(bits >> 52) - (subnormal ? 1023 + 54 : 1023);
  auto mantissa = std::bit_cast<double>((bits << 12 >> 12) | std::uint64_t{1023} << 52);
  if (mantissa > 1.4142135623730951) {
    mantissa /= 2;
    ++exponent;
  }
  const double s = (mantissa - 1) / (mantissa + 1);  // log(mantissa) = 2 atanh(s)
  const double small = opaque(2 * s * atanh_excess(s)) + opaque(exponent * ln2_low);
  return exponent * ln2_high + (2 * s + small);
}

/// e^x for x <= 709, within 3 units in the last place; 0 where that would be subnormal.
constexpr double portable_exp(double x) {
  x = opaque(x);
  if (x < -708) return 0;
  const int exponent = static_cast<int>(opaque(x * 1.4426950408889634) + (x < 0 ? -0.5 : 0.5));
  const double rest = (x - exponent * ln2_high) - opaque(exponent * ln2_low);
  double sum = 1;
  for (int n = 14; n > 0; --n) sum = 1 + opaque(sum * (rest / n));
  return opaque(sum * std::bit_cast<double>(static_cast<std::uint64_t>(exponent + 1023) << 52));
}

struct WideProduct {
  std::uint64_t high;
  std::uint64_t low;
};

constexpr WideProduct multiply_wide(std::uint64_t a, std::uint64_t b) {
#if defined(__SIZEOF_INT128__)
  return {static_cast<std::uint64_t>(static_cast<__uint128_t>(a) * b >> 64), a * b};
#else
  constexpr std::uint64_t half = 0xffffffff;
  const std::uint64_t middle = (a >> 32) * (b & half) + ((a & half) * (b & half) >> 32);
  const std::uint64_t carry = ((a & half) * (b >> 32) + (middle & half)) >> 32;
  return {(a >> 32) * (b >> 32) + (middle >> 32) + carry, a * b};
#endif
}

// Logarithms and powers at the ends of their ranges, where the plain ones lose their digits or
// overflow.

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

// std::chrono durations as the parameters of distributions and statistics.

template <class T>
concept ChronoDuration = is_a<T, std::chrono::duration>;

/// Counts in doubles, in the coarsest unit that divides those of all the durations.
template <class... Durations>
using RealDuration =
    std::common_type_t<std::chrono::duration<double, typename Durations::period>...>;

template <class T>
concept NumberOrDuration = Number<T> || ChronoDuration<T>;

/// Durations in seconds, so that their units may differ; numbers as they are.
template <NumberOrDuration T>
[[gnu::always_inline]] constexpr double real_time(T time) {
  if constexpr (Number<T>) {
    return real(time);
  } else {
    return real(std::chrono::duration<double>(time).count());
  }
}

}  // namespace warpkit::detail
