// An LP's random stream, and the distributions drawn from it.
//
// The generator is SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number
// Generators"): a counter that visits all 2^64 values, and a mixing function. Stream k starts
// k / golden ratio of the way round that one cycle. No multiples are spread more evenly (Knuth,
// "The Art of Computer Programming", section 6.4), so each of N <= 2^30 streams gives at least
// 2^64 / 3N numbers before it meets another.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <limits>
#include <span>
#include <type_traits>
#include <utility>

#include "warpkit/model/error.hpp"
#include "warpkit/random/arithmetic.hpp"
#include "warpkit/random/discrete.hpp"
#include "warpkit/random/poisson.hpp"
#include "warpkit/random/ziggurat.hpp"

namespace warpkit {

/// A standard UniformRandomBitGenerator. Its distributions give the same bits on every platform,
/// and throw Error for an impossible parameter before they draw.
class Random {
 public:
  using result_type = std::uint64_t;

  constexpr Random() : Random(0) {}
  constexpr explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : state_(mix(seed) + stream * golden * golden) {}  // a draw adds `golden` once

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  constexpr result_type operator()() { return mix(state_ += golden); }

  /// In [0, 1). The product is exact, so fusing it changes nothing.
  constexpr double uniform() { return static_cast<double>((*this)() >> 11) * 0x1p-53; }

  /// In [low, high); `low` if they are equal.
  double uniform(double low, double high) {
    const double width = detail::opaque(high) - detail::opaque(low);
    if (!detail::is_finite_and_not_negative(width)) [[unlikely]] {
      refuse("uniform(low, high) needs low <= high, a finite way apart", low, high);
    }
    while (true) {
      const double value = detail::opaque(low) + detail::opaque(uniform() * width);
      if (value < high || width == 0) return value;  // rounding can reach `high`
    }
  }

  /// In [0, n).
  template <std::integral T>
  T integer(T n) {
    if (n <= 0) [[unlikely]] {
      refuse("integer(n) needs n above 0", +n);
    }
    return static_cast<T>(below(static_cast<std::uint64_t>(n)));
  }

  /// In [low, high], both included.
  template <std::integral Low, std::integral High>
  std::common_type_t<Low, High> integer(Low low, High high) {
    using T = std::common_type_t<Low, High>;
    if (std::cmp_greater(+low, +high)) [[unlikely]] {
      refuse("integer(low, high) needs low <= high", +low, +high);
    }
    if (std::is_unsigned_v<T> && std::cmp_less(+low, 0)) [[unlikely]] {
      refuse("integer(low, high) needs a signed `high` when `low` is negative", +low, +high);
    }
    const auto first = static_cast<std::uint64_t>(+low);
    const std::uint64_t last = static_cast<std::uint64_t>(+high) - first;
    return static_cast<T>(first + (last == max() ? (*this)() : below(last + 1)));
  }

  bool bernoulli(double probability) {
    if (!detail::lies_between_0_and(1, probability)) [[unlikely]] {
      refuse("bernoulli needs a probability from 0 to 1", probability);
    }
    return uniform() < probability;
  }

  [[gnu::always_inline]] double exponential(double mean = 1) {
    if (!detail::is_finite_and_not_negative(mean)) [[unlikely]] {
      // A rate of 0 means never. It takes a draw like any other, so that streams stay in step.
      if (mean > 0) return (*this)(), mean;
      refuse("exponential needs a mean of 0 or more", mean);
    }
    const auto& table = detail::exponential_ziggurat;
    const std::uint64_t bits = (*this)();
    const double x = table.surely_inside(bits) ? table.x(bits) : exponential_edge(bits);
    return detail::opaque(x * mean);
  }

  double normal(double mean = 0, double deviation = 1) {
    if (!detail::is_finite(mean) || !detail::is_finite_and_not_negative(deviation)) [[unlikely]] {
      refuse("normal needs a finite mean and a finite deviation of 0 or more", mean, deviation);
    }
    const auto& table = detail::normal_ziggurat;
    const std::uint64_t bits = (*this)();
    const double x = table.surely_inside(bits) ? table.x(bits) : normal_edge(bits);
    const double sign = 1 - static_cast<double>(bits >> 7 & 2);  // bit 8 has no other use
    return detail::opaque(mean) + detail::opaque(x * (sign * deviation));
  }

  std::int64_t poisson(double mean) {
    if (!(mean >= 0) || mean > detail::largest_poisson_mean) [[unlikely]] {
      refuse("poisson needs a mean from 0 to 1e15", mean);
    }
    return mean < 10 ? detail::poisson_by_product(*this, mean)
                     : detail::poisson_by_rejection(*this, detail::opaque(mean));
  }

  /// An index, with a chance in proportion to its weight. It reads all the weights; for many that
  /// do not change, prepare a Discrete.
  std::size_t discrete(std::span<const double> weights) {
    const double total = detail::total_weight(weights);
    const double target = uniform(0, total);
    // These are the sums that made `total`, so the last of them exceeds the target.
    std::size_t index = 0;
    double sum = weights[0];
    while (sum <= target) sum += detail::opaque(weights[++index]);
    return index;
  }

  std::size_t discrete(std::initializer_list<double> weights) {
    return discrete(std::span<const double>(weights.begin(), weights.size()));
  }

  std::size_t discrete(const Discrete& choices) {
    const std::size_t index = integer(choices.size());
    const Discrete::Column& column = choices.columns_[index];
    return uniform() < column.keep ? index : column.alias;
  }

  friend constexpr bool operator==(const Random&, const Random&) = default;

  void serialize(auto& archive) { archive(state_); }

 private:
  static constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;  // 2^64 / golden ratio, and odd

  static constexpr std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  template <class... More>
  [[noreturn, gnu::noinline, gnu::cold]] static void refuse(const char* need, auto first,
                                                            More... more) {
    throw Error((detail::text(need, ", but got ", first) + ... + detail::text(" and ", more)) +
                ".");
  }

  /// Lemire, "Fast Random Integer Generation in an Interval".
  std::uint64_t below(std::uint64_t n) {
    const detail::WideProduct product = detail::multiply_wide((*this)(), n);
    if (product.low < n) [[unlikely]] {
      return without_bias(product, n);
    }
    return product.high;
  }

  [[gnu::noinline, gnu::cold]] std::uint64_t without_bias(detail::WideProduct product,
                                                          std::uint64_t n) {
    const std::uint64_t surplus = (0 - n) % n;
    while (product.low < surplus) product = detail::multiply_wide((*this)(), n);
    return product.high;
  }

  /// Finishes a draw that fell near the curve or in the tail, which is again exponential.
  [[gnu::noinline]] double exponential_edge(std::uint64_t bits) {
    const auto& table = detail::exponential_ziggurat;
    for (double offset = 0;; bits = (*this)()) {
      const double x = table.x(bits);
      if (table.surely_inside(bits)) return offset + x;
      if (detail::Ziggurat::layer(bits) == 0) {
        if (x < table.tail) return offset + x;
        offset += table.tail;
      } else if (table.y(bits, uniform()) < detail::portable_exp(-x)) {
        return offset + x;
      }
    }
  }

  [[gnu::noinline]] double normal_edge(std::uint64_t bits) {
    const auto& table = detail::normal_ziggurat;
    for (;; bits = (*this)()) {
      const double x = table.x(bits);
      if (table.surely_inside(bits)) return x;
      if (detail::Ziggurat::layer(bits) == 0) return x < table.tail ? x : normal_tail(table.tail);
      if (table.y(bits, uniform()) < detail::portable_exp(-x * x / 2)) return x;
    }
  }

  /// Marsaglia, "Generating a Variable from the Tail of the Normal Distribution".
  double normal_tail(double start) {
    while (true) {
      const double excess = exponential() / start;
      if (2 * exponential() > excess * excess) return start + excess;
    }
  }

  std::uint64_t state_;
};

}  // namespace warpkit
