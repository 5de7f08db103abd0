#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/geometric.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/pareto.hpp>
#include <boost/math/distributions/triangular.hpp>
#include <boost/math/distributions/weibull.hpp>

#include "fit.hpp"
#include "warpkit/random/random.hpp"

namespace {
namespace distributions {

namespace math = boost::math;
using namespace fit;
using warpkit::Empirical;
using warpkit::Random;
using Pair = std::pair<double, double>;

constexpr int draws = 30'000;
constexpr double tiniest = std::numeric_limits<double>::denorm_min();
constexpr double largest = std::numeric_limits<double>::max();
constexpr std::uint64_t all_ones = ~std::uint64_t{0};

/// Cuts the line at quantiles of a trial run, tails included, and tests fresh draws in those cells.
void check_law(auto below, auto draw) {
  std::vector<double> trial(1000);
  for (double& value : trial) value = static_cast<double>(draw());
  std::ranges::sort(trial);
  std::vector<double> edges;
  for (const unsigned i :
       {3U, 20U, 100U, 200U, 300U, 400U, 500U, 600U, 700U, 800U, 900U, 980U, 996U}) {
    if (trial[i] > (edges.empty() ? trial[0] : edges.back())) edges.push_back(trial[i]);
  }
  REQUIRE(!edges.empty());
  check_fit(edges, below, draw, draws);
}

void check_continuous(const auto& law, auto draw) {
  check_law([&](double x) { return cdf(law, x); }, draw);
}

void check_counts(const auto& law, auto draw) {
  check_law([&](double x) { return cdf(law, x - 1); }, draw);
}

/// A draw is below `edge` with the chance `share`.
void check_share(double edge, double share, auto draw) {
  check_fit(
      {edge}, [&](double) { return share; }, draw, draws);
}

TEST_CASE("gamma and erlang follow their laws") {
  Random random(11);
  for (const double shape : {0.02, 0.5, 1.0, 1.3, 7.5, 400.0}) {
    CAPTURE(shape);
    check_continuous(math::gamma_distribution(shape, 2.5),
                     [&] { return random.gamma(shape, 2.5); });
  }
  for (const int stages : {1, 4}) {
    check_continuous(math::gamma_distribution<>(stages, 6.0 / stages),
                     [&] { return random.erlang(stages, 6); });
  }
  check_law(normal_below, [&] { return (random.gamma(1e24) - 1e24) / 1e12; });
  // Half of these draws would be 0 if the scale were applied last.
  const double share = std::exp(1e-3 * -600 * std::log(10.0)) / std::tgamma(1.001);
  check_share(1e-300, share, [&] { return random.gamma(1e-3, 1e300); });
  CHECK(random.gamma(tiniest) == 0);
  CHECK(random.gamma(largest) == largest);
  CHECK(random.gamma(largest, 2) == infinity);
  CHECK(random.gamma(0.5, 0) == 0);
  CHECK(random.erlang(all_ones, 3) == doctest::Approx(3));
}

TEST_CASE("beta follows its law, also where both of its gammas underflow") {
  Random random(12);
  for (const Pair& shapes : {Pair{0.5, 0.5}, {0.05, 3}, {4, 0.7}, {1, 1}, {2, 5}, {900, 40}}) {
    CAPTURE(shapes.first);
    check_continuous(math::beta_distribution<>(shapes.first, shapes.second),
                     [&] { return random.beta(shapes.first, shapes.second); });
  }
  for (const double a : {1e-5, tiniest})
    check_share(0.5, 0.75, [&] { return random.beta(a, 3 * a); });
  CHECK(random.beta(largest, largest) == 0.5);
  CHECK(random.beta(tiniest, largest) == 0);
}

TEST_CASE("lognormal, weibull and pareto follow their laws, and overflow to infinity") {
  Random random(13);
  for (const double shape : {0.1, 1.0, 6.0}) {
    CAPTURE(shape);
    check_continuous(math::lognormal(-1, shape), [&] { return random.lognormal(-1, shape); });
    check_continuous(math::weibull(shape, 3), [&] { return random.weibull(shape, 3); });
    check_continuous(math::pareto(3, shape), [&] { return random.pareto(shape, 3); });
  }
  CHECK(random.lognormal(709.7, 0) / std::exp(709.7) == doctest::Approx(1));
  CHECK(random.lognormal(-720, 0) / std::exp(-720) == doctest::Approx(1));
  CHECK(random.lognormal(709.8, 0) == infinity);
  CHECK(random.lognormal(-largest, 1) == 0);
  check_share(1, 1 - std::exp(-1), [&] { return random.weibull(tiniest); });
  check_share(1e300, 1 - std::pow(10, -0.6), [&] { return random.pareto(1e-3, 1e-300); });
  CHECK(random.weibull(largest, 3) == 3);
  CHECK(random.weibull(tiniest, 0) == 0);
  CHECK(random.pareto(largest, 3) == 3);
  CHECK(random.pareto(tiniest) == infinity);
}

TEST_CASE("triangular follows its law, with the mode anywhere") {
  Random random(14);
  for (const double mode : {-2.0, 0.5, 7.0})
    check_continuous(math::triangular(-2, mode, 7), [&] { return random.triangular(-2, mode, 7); });
  check_share(-4e307, 0.125, [&] { return random.triangular(-8e307, 0, 8e307); });
  CHECK(random.triangular(3, 3, 3) == 3);
}

TEST_CASE("geometric counts the failures, and saturates") {
  Random random(15);
  for (const double p : {0.9, 0.2, 1e-3})
    check_counts(math::geometric(p), [&] { return random.geometric(p); });
  check_law([](double x) { return -std::expm1(-1e-17 * x); },
            [&] { return random.geometric(1e-17); });
  CHECK(random.geometric(1) == 0);
  CHECK(random.geometric(tiniest) == std::numeric_limits<std::int64_t>::max());
}

TEST_CASE("binomial follows its law for any number of trials") {
  Random random(16);
  for (const Pair& each : {Pair{1, 0.3},
                           {19, 0.5},
                           {20, 0.5},
                           {40, 0.9},
                           {101, 0.1},
                           {1000, 0.73},
                           {1e9, 3e-9},
                           {1e9, 3e-8}}) {
    CAPTURE(each.first);
    check_counts(math::binomial(each.first, each.second),
                 [&] { return random.binomial(static_cast<int>(each.first), each.second); });
  }
  for (const double mean : {4.0, 40.0}) {  // Poisson's law, in the limit
    check_law([&](double x) { return math::gamma_q(x, mean); },
              [&] { return random.binomial(all_ones, mean * 0x1p-64); });
  }
  check_law(normal_below, [&] {
    return (static_cast<double>(random.binomial(all_ones, 0.75)) - 0x3p62) / std::sqrt(0x3p60);
  });
  check_share(1, 0.5, [&] { return random.binomial(all_ones, 0.3) % 2; });
  static_assert(std::same_as<decltype(random.binomial(7U, 0.5)), unsigned>);
  CHECK(random.binomial(all_ones, 1) == all_ones);
  CHECK(random.binomial(all_ones, 0) == 0);
  CHECK(random.binomial(all_ones, tiniest) == 0);
  CHECK(random.binomial(0, 0.5) == 0);
}

TEST_CASE("the probabilities that binomial rejects by are accurate") {
  for (const Pair& each : {Pair{20, 0.5}, {333, 0.07}}) {
    const warpkit::detail::Binomial law(static_cast<std::uint64_t>(each.first), each.second);
    for (std::uint64_t k = 0; k <= std::min<std::uint64_t>(law.n, 100); ++k) {
      const double exact = pdf(math::binomial(each.first, each.second), static_cast<double>(k));
      CHECK(std::abs(law.log_probability(k) - std::log(exact)) < 1e-11);
    }
  }
}

TEST_CASE("zipf follows its law for any exponent and number of ranks") {
  Random random(17);
  for (const Pair& each :
       {Pair{2, 1}, {64, 0}, {1000, 0.6}, {1000, 0.9}, {1000, 1}, {100, 1.15}, {50, 2.5}}) {
    CAPTURE(each.second);
    std::vector<double> sums{0};
    for (int k = 1; k <= each.first; ++k) sums.push_back(sums.back() + std::pow(k, -each.second));
    check_law([&](double x) { return sums.at(static_cast<std::size_t>(x) - 1) / sums.back(); },
              [&] { return random.zipf(static_cast<int>(each.first), each.second); });
  }
  check_law([](double x) { return std::sqrt(x * 0x1p-64); },
            [&] { return random.zipf(all_ones, 0.5); });
  check_share(1, 0.5, [&] { return random.zipf(all_ones, 0.5) % 2; });
  CHECK(random.zipf(all_ones, largest) == 1);
  CHECK(random.zipf(1, 0) == 1);
}

TEST_CASE("empirical repeats samples, and interpolates between points") {
  Random random(18);
  const Empirical samples(std::vector<double>{7, -1, 7, 2});
  const Empirical points{{1, 0.1}, {3, 0.5}, {3, 0.7}, {5, 0.7}, {6, 1}};
  std::map<double, int> seen;
  check_fit(
      {0, 3}, [](double x) { return x == 0 ? 0.25 : 0.5; },
      [&] {
        const double value = random.empirical(samples);
        ++seen[value];
        return value;
      },
      draws);
  CHECK(seen.size() == 3);
  const std::map<double, double> below{{1.0001, 0.1}, {2, 0.3},    {3, 0.5},
                                       {3.0001, 0.7}, {5.5, 0.85}, {5.9, 0.97}};
  check_fit(
      {1.0001, 2, 3, 3.0001, 5.5, 5.9}, [&](double x) { return below.at(x); },
      [&] { return random.empirical(points); }, draws);
  CHECK(random.empirical(Empirical()) == 0);
  CHECK(random.empirical(Empirical{{4, 1 - 1e-12}}) == 4);
}

TEST_CASE("shuffle gives every order equally often") {
  Random random(19);
  std::map<std::string, std::size_t> orders;
  check_fit(
      steps(1, 1, 23), [](double x) { return x / 24; },
      [&] {
        std::string letters = "abcd";
        random.shuffle(letters);
        return orders.emplace(letters, orders.size()).first->second;
      },
      draws);
  CHECK(orders.size() == 24);
  std::vector<bool> bits{true, false, false};
  random.shuffle(bits);
  CHECK(std::count(bits.begin(), bits.end(), true) == 1);
  const Random before = random;
  random.shuffle(std::span<int>());
  CHECK(random == before);
}

TEST_CASE("durations are drawn as their counts are, in the finer unit") {
  using namespace std::chrono_literals;
  using Milliseconds = std::chrono::duration<double, std::milli>;
  Random random(20);
  Random twin = random;
  const auto drawn =
      std::array{random.exponential(5ms), random.uniform(500ms, 2s), random.normal(1min, 0.5ms)};
  static_assert(std::same_as<decltype(drawn)::value_type, Milliseconds>);
  CHECK(drawn[0].count() == twin.exponential(5));
  CHECK(drawn[1].count() == twin.uniform(500, 2000));
  CHECK(drawn[2].count() == twin.normal(60'000, 0.5));
  CHECK(random.uniform(1ns, std::chrono::hours::max()) > 1h);  // too many for an integer
  CHECK_THROWS_AS(random.uniform(1s, 999ms), warpkit::Error);
}

TEST_CASE("each distribution names its impossible parameter, and draws nothing") {
  using doctest::Contains;
  Random random(21);
  for (const double bad : {-1.0, infinity, not_a_number}) {
    CHECK_THROWS_WITH(random.gamma(bad), Contains("gamma needs a finite shape"));
    CHECK_THROWS_WITH(random.gamma(1, bad), Contains("gamma needs a finite scale"));
    CHECK_THROWS_WITH(random.erlang(1, bad), Contains("erlang needs a finite mean"));
    CHECK_THROWS_WITH(random.beta(bad, 1), Contains("shape a "));
    CHECK_THROWS_WITH(random.beta(1, bad), Contains("shape b "));
    CHECK_THROWS_WITH(random.lognormal(bad * infinity), Contains("finite mu"));
    CHECK_THROWS_WITH(random.lognormal(0, bad), Contains("sigma"));
    CHECK_THROWS_WITH(random.weibull(bad), Contains("weibull needs a finite shape"));
    CHECK_THROWS_WITH(random.weibull(1, bad), Contains("weibull needs a finite scale"));
    CHECK_THROWS_WITH(random.pareto(bad), Contains("pareto needs a finite shape"));
    CHECK_THROWS_WITH(random.pareto(1, bad), Contains("pareto needs a finite scale"));
    CHECK_THROWS_WITH(random.triangular(0, 0, bad), Contains("low <= high"));
    CHECK_THROWS_WITH(random.triangular(0, bad, 1), Contains("mode"));
    CHECK_THROWS_WITH(random.geometric(bad), Contains("geometric needs a probability"));
    CHECK_THROWS_WITH(random.binomial(1, bad), Contains("binomial needs a probability"));
    CHECK_THROWS_WITH(random.zipf(1, bad), Contains("exponent"));
    CHECK_THROWS_WITH(Empirical({1, bad * infinity}), Contains("sample 1 is"));
    CHECK_THROWS_WITH((Empirical{{0, 0}, {bad, 1}}), Contains("point 1 has the value"));
    CHECK_THROWS_WITH((Empirical{{0, bad}, {1, 1}}), Contains("point 0 has the probability"));
  }
  CHECK_THROWS_WITH_AS(random.gamma(0), "gamma needs a finite shape above 0, but got 0.",
                       warpkit::Error);
  CHECK_THROWS_WITH(random.geometric(0), Contains("above 0"));
  CHECK_THROWS_WITH(random.erlang(0), Contains("stages"));
  CHECK_THROWS_WITH(random.binomial(-1, 0.5), Contains("needs n"));
  CHECK_THROWS_WITH(random.zipf(0), Contains("needs n"));
  CHECK_THROWS_WITH((Empirical{{0, 0}, {1, 0.9}}), Contains("end at 1"));
  CHECK_THROWS_WITH(Empirical(std::span<const double>()), Contains("at least one sample"));
  CHECK(random == Random(21));
}

}  // namespace distributions
}  // namespace
