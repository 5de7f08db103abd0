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
#include <iterator>
#include <limits>
#include <span>
#include <type_traits>
#include <utility>

#include <warpkit/random/arithmetic.hpp>

#include <warpkit/base/error.hpp>
#include <warpkit/random/discrete.hpp>
#include <warpkit/random/empirical.hpp>
#include <warpkit/random/variates.hpp>

namespace warpkit {

/// A standard UniformRandomBitGenerator. Its distributions give the same bits on every platform,
/// and throw Error for an impossible parameter before they draw.
class Random {
 public:
  using result_type = std::uint64_t;

  constexpr Random() : Random(0) {}
  /// Stream number `stream` of a seed. The top of this file says how far apart streams are.
  constexpr explicit Random(std::uint64_t seed, std::uint64_t stream = 0)
      : state_(mix(seed) + stream * golden * golden) {}  // a draw adds `golden` once

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  /// The next 64 random bits.
  constexpr result_type operator()() { return mix(state_ += golden); }

  /// In [0, 1). The product is exact, so a fused multiply-add in the caller gives the same bits.
  constexpr double uniform() { return static_cast<double>((*this)() >> 11) * 0x1p-53; }

  /// In [low, high); `low` if they are equal.
  double uniform(double low, double high) {
    const double width = detail::opaque(high) - detail::opaque(low);
    require(detail::is_finite_and_not_negative(width),
            "uniform(low, high) needs low <= high, a finite way apart", low, high);
    while (true) {
      const double value = detail::opaque(low) + detail::opaque(uniform() * width);
      if (value < high || width == 0) return value;  // rounding can reach `high`
    }
  }

  /// In [0, n).
  template <std::integral T>
  T integer(T n) {
    require(n > 0, "integer(n) needs n above 0", +n);
    return static_cast<T>(below(static_cast<std::uint64_t>(n)));
  }

  /// In [low, high], both included.
  template <std::integral Low, std::integral High>
  std::common_type_t<Low, High> integer(Low low, High high) {
    using T = std::common_type_t<Low, High>;
    require(std::cmp_less_equal(+low, +high), "integer(low, high) needs low <= high", +low, +high);
    require(std::is_signed_v<T> || std::cmp_greater_equal(+low, 0),
            "integer(low, high) needs a signed `high` when `low` is negative", +low, +high);
    const auto first = static_cast<std::uint64_t>(+low);
    const std::uint64_t last = static_cast<std::uint64_t>(+high) - first;
    return static_cast<T>(first + (last == max() ? (*this)() : below(last + 1)));
  }

  /// True with this probability.
  bool bernoulli(double probability) {
    require(detail::lies_between_0_and(1, probability), "bernoulli needs a probability from 0 to 1",
            probability);
    return uniform() < probability;
  }

  /// Takes the mean, not the rate. The result is infinite if the mean is.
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

  /// Takes the standard deviation, not the variance.
  double normal(double mean = 0, double deviation = 1) {
    require(detail::is_finite(mean) && detail::is_finite_and_not_negative(deviation),
            "normal needs a finite mean and a finite deviation of 0 or more", mean, deviation);
    const auto& table = detail::normal_ziggurat;
    const std::uint64_t bits = (*this)();
    const double x = table.surely_inside(bits) ? table.x(bits) : normal_edge(bits);
    const double sign = 1 - static_cast<double>(bits >> 7 & 2);  // bit 8 has no other use
    return detail::opaque(mean) + detail::opaque(x * (sign * deviation));
  }

  /// This and the next two take durations. They return a duration that counts in a double, in the
  /// common unit of their arguments.
  template <detail::ChronoDuration Low, detail::ChronoDuration High>
  detail::RealDuration<Low, High> uniform(Low low, High high) {
    using Result = detail::RealDuration<Low, High>;
    return Result(uniform(Result(low).count(), Result(high).count()));
  }

  template <detail::ChronoDuration Mean>
  detail::RealDuration<Mean> exponential(Mean mean) {
    using Result = detail::RealDuration<Mean>;
    return Result(exponential(Result(mean).count()));
  }

  template <detail::ChronoDuration Mean, detail::ChronoDuration Deviation>
  detail::RealDuration<Mean, Deviation> normal(Mean mean, Deviation deviation) {
    using Result = detail::RealDuration<Mean, Deviation>;
    return Result(normal(Result(mean).count(), Result(deviation).count()));
  }

  /// Its mean is shape * scale.
  double gamma(double shape, double scale = 1) {
    require_positive("gamma needs a finite shape above 0", shape);
    require_not_negative("gamma needs a finite scale of 0 or more", scale);
    return detail::gamma_variate(*this, detail::opaque(shape), scale);
  }

  /// The sum of `stages` exponential times; `mean` is that of the sum.
  double erlang(std::integral auto stages, double mean = 1) {
    require(stages > 0, "erlang needs a number of stages above 0", +stages);
    require_not_negative("erlang needs a finite mean of 0 or more", mean);
    const auto shape = static_cast<double>(stages);
    return detail::opaque(detail::gamma_by_rejection(*this, shape) / shape * mean);
  }

  /// In [0, 1], with the mean a / (a + b).
  double beta(double a, double b) {
    require_positive("beta needs a finite shape a above 0", a);
    require_positive("beta needs a finite shape b above 0", b);
    return detail::beta_variate(*this, detail::opaque(a), detail::opaque(b));
  }

  /// Its logarithm is normal(mu, sigma).
  double lognormal(double mu = 0, double sigma = 1) {
    require(detail::is_finite(mu), "lognormal needs a finite mu", mu);
    require_not_negative("lognormal needs a finite sigma of 0 or more", sigma);
    return detail::unbounded_exp(normal(mu, sigma));
  }

  /// Exceeds x with the chance exp(-(x / scale)^shape).
  double weibull(double shape, double scale = 1) {
    require_positive("weibull needs a finite shape above 0", shape);
    require_not_negative("weibull needs a finite scale of 0 or more", scale);
    return detail::scaled_exp(scale, detail::portable_log(exponential()) / shape);
  }

  /// At least `scale`; exceeds x with the chance (scale / x)^shape.
  double pareto(double shape, double scale = 1) {
    require_positive("pareto needs a finite shape above 0", shape);
    require_positive("pareto needs a finite scale above 0", scale);
    return detail::scaled_exp(scale, exponential() / shape);
  }

  /// In [low, high], and most likely near `mode`.
  double triangular(double low, double mode, double high) {
    low = detail::opaque(low);
    high = detail::opaque(high);
    const double width = high - low;
    require(detail::is_finite_and_not_negative(width),
            "triangular needs low <= high, a finite way apart", low, high);
    require(mode >= low && mode <= high, "triangular needs a mode from low to high", mode);
    const double u = uniform();
    const double rising = width == 0 ? 0 : (detail::opaque(mode) - low) / width;
    const double value =
        u < rising ? low + detail::opaque(width * detail::square_root(u * rising))
                   : high - detail::opaque(width * detail::square_root((1 - u) * (1 - rising)));
    return value < low ? low : value > high ? high : value;  // the width was rounded
  }

  /// The failures before the first success; the largest std::int64_t if they are more.
  std::int64_t geometric(double probability) {
    require(probability > 0 && probability <= 1,
            "geometric needs a probability above 0 and at most 1", probability);
    const double failures = exponential() / -detail::portable_log1p(-probability);
    return failures < 0x1p63 ? static_cast<std::int64_t>(failures)
                             : std::numeric_limits<std::int64_t>::max();
  }

  /// The successes in `n` trials.
  template <std::integral T>
  T binomial(T n, double probability) {
    require(std::cmp_greater_equal(+n, 0), "binomial needs n of 0 or more", +n);
    require(detail::lies_between_0_and(1, probability), "binomial needs a probability from 0 to 1",
            probability);
    return static_cast<T>(detail::binomial_variate(*this, static_cast<std::uint64_t>(n),
                                                   detail::opaque(probability)));
  }

  /// A rank k in [1, n], with a chance in proportion to k^-exponent.
  template <std::integral T>
  T zipf(T n, double exponent = 1) {
    require(n > 0, "zipf needs n above 0", +n);
    require_not_negative("zipf needs a finite exponent of 0 or more", exponent);
    return static_cast<T>(
        detail::zipf_variate(*this, static_cast<std::uint64_t>(n), detail::opaque(exponent)));
  }

  /// A Poisson count, for a mean from 0 to 1e15.
  std::int64_t poisson(double mean) {
    require(mean >= 0 && mean <= detail::largest_poisson_mean,
            "poisson needs a mean from 0 to 1e15", mean);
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

  /// The same from prepared weights, in constant time.
  std::size_t discrete(const Discrete& choices) {
    const std::size_t index = integer(choices.size());
    const Discrete::Column& column = choices.columns_[index];
    return uniform() < column.keep ? index : column.alias;
  }

  /// A draw from the prepared data, in constant time.
  double empirical(const Empirical& data) {
    const Empirical::Piece& piece = data.pieces_[discrete(data.choice_)];
    return uniform(piece.low, piece.high);
  }

  /// Reorders the range, with every order equally likely. Durstenfeld, "Algorithm 235: Random
  /// Permutation".
  template <class Range>
  requires std::random_access_iterator<decltype(std::ranges::begin(std::declval<Range&>()))>
  void shuffle(Range&& range) {
    const auto first = std::ranges::begin(range);
    for (auto left = std::ranges::distance(range); left > 1; --left) {
      const auto chosen = integer(left);
      if (chosen != left - 1) std::ranges::iter_swap(first + chosen, first + (left - 1));
    }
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
    detail::throw_error(
        (detail::text(need, ", but got ", first) + ... + detail::text(" and ", more)) + ".");
  }

  [[gnu::always_inline]] static void require(bool holds, const char* need, auto... given) {
    if (!holds) [[unlikely]]
      refuse(need, given...);
  }

  static void require_positive(const char* need, double value) {
    require(value > 0 && value <= detail::largest_double, need, value);
  }

  static void require_not_negative(const char* need, double value) {
    require(detail::is_finite_and_not_negative(value), need, value);
  }

  /// Lemire, "Fast Random Integer Generation in an Interval".
  std::uint64_t below(std::uint64_t n) {
    const detail::WideProduct product = detail::multiply_wide((*this)(), n);
    if (product.low < n) [[unlikely]]
      return without_bias(product, n);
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
