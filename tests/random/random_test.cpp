#include "warpkit/random/random.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "fit.hpp"

namespace {

using namespace fit;
using warpkit::Random;

static_assert(std::uniform_random_bit_generator<Random>);
static_assert(sizeof(Random) == 8 && std::is_trivially_copyable_v<Random>);

}  // namespace

TEST_CASE("stream 0 of seed 0 is the published SplitMix64 sequence") {
  Random random(0, 0);
  CHECK(random() == 0xe220a8397b1dcdaf);
  CHECK(random() == 0x6e789e6aa1b965f4);
  CHECK(random() == 0x06c45d188009454f);
}

TEST_CASE("a copy of a stream repeats it, and other seeds and streams differ") {
  Random random(7, 3);
  Random copy = random;
  const double first = random.normal();
  CHECK(copy != random);
  CHECK(copy.normal() == first);
  CHECK(copy == random);
  CHECK(Random(7, 3)() != Random(7, 4)());
  CHECK(Random(7, 3)() != Random(8, 3)());
}

TEST_CASE("N streams start at least 2^64 / 3N draws apart") {
  constexpr std::uint64_t draws_per_state = 0xf1de83e19937733d;  // the increment's inverse
  const auto position = [](Random r) { return std::bit_cast<std::uint64_t>(r) * draws_per_state; };
  Random moved(5, 9);
  moved();
  REQUIRE(position(moved) == position(Random(5, 9)) + 1);
  for (const std::uint64_t count : {2U, 90U, 1000U, 46'369U}) {
    std::vector<std::uint64_t> starts(count);
    for (std::uint64_t k = 0; k < count; ++k) starts[k] = position(Random(5, k));
    std::ranges::sort(starts);
    std::uint64_t gap = starts.front() - starts.back();
    for (std::size_t k = 1; k < count; ++k) gap = std::min(gap, starts[k] - starts[k - 1]);
    CHECK(gap >= Random::max() / (3 * count));
  }
}

TEST_CASE("the first draws of neighbouring streams are independent") {
  std::uint64_t stream = 0;
  check_fit(
      steps(1, 1, 255), [](double x) { return x / 256; },
      [&] {
        stream += 2;
        return Random(1, stream).integer(16) * 16 + Random(1, stream + 1).integer(16);
      });
}

TEST_CASE("uniform covers its range evenly and never gives the upper end") {
  Random random(1);
  check_fit(
      steps(-2.9, 0.1, 79), [](double x) { return (x + 3) / 8; },
      [&] { return random.uniform(-3, 5); });
  for (int i = 0; i < 100; ++i) CHECK(random.uniform(1, std::nextafter(1.0, 2.0)) == 1);
  CHECK(random.uniform(4, 4) == 4);
}

TEST_CASE("integers are unbiased, include both ends, and keep their type") {
  Random random(2);
  static_assert(std::same_as<decltype(random.integer(std::uint8_t{3})), std::uint8_t>);
  check_fit(
      steps(-2, 1, 9), [](double x) { return (x + 3) / 10; },
      [&] { return random.integer(-3, 6); });
  // Without rejection, multiples of 3 would come twice as often as the others.
  check_fit(
      {1, 2}, [](double x) { return x / 3; },
      [&] { return random.integer(std::uint64_t{3} << 62) % 3; });
  using Limits = std::numeric_limits<std::int64_t>;
  check_fit(
      {0}, [](double) { return 0.5; },
      [&] { return random.integer(Limits::min(), Limits::max()); });
  CHECK(random.integer(1) == 0);
  CHECK(random.integer(5, 5U) == 5U);
}

TEST_CASE("bernoulli succeeds with its probability") {
  Random random(3);
  check_fit(
      {1}, [](double) { return 0.75; }, [&] { return random.bernoulli(0.25); });
  CHECK(random.bernoulli(1));
  CHECK_FALSE(random.bernoulli(0));
}

TEST_CASE("the top layer of each ziggurat has the same area as the bottom one") {
  for (const auto* table :
       {&warpkit::detail::exponential_ziggurat, &warpkit::detail::normal_ziggurat}) {
    const double top = table->step[255] * (1 - table->height[255]);
    CHECK(std::abs(top / (table->step[0] * table->height[1]) - 1) < 1e-10);
  }
}

TEST_CASE("exponential and normal follow their laws, into the tails") {
  Random random(4);
  check_fit(
      steps(0.1, 0.2, 90), [](double x) { return 1 - std::exp(-x / 2); },
      [&] { return random.exponential(2); }, 1'000'000);
  check_fit(
      steps(-7, 0.2, 81), [](double x) { return normal_below((x - 1) / 2); },
      [&] { return random.normal(1, 2); }, 1'000'000);
  CHECK(random.exponential(0) == 0);
  CHECK(std::isinf(random.exponential(std::numeric_limits<double>::infinity())));
  CHECK(random.normal(3, 0) == 3);
}

TEST_CASE("poisson follows its law for small, middling and huge means") {
  Random random(5);
  for (const double mean : {0.7, 9.9, 10.0, 37.5, 1000.25}) {
    CAPTURE(mean);
    const auto below = [&](double x) {
      double sum = 0;
      for (int k = 0; k < x; ++k) sum += std::exp(k * std::log(mean) - mean - std::lgamma(k + 1));
      return sum;
    };
    const double first = std::max(1.0, std::floor(mean - 3 * std::sqrt(mean)));
    const auto cells = static_cast<int>(6 * std::sqrt(mean));
    check_fit(steps(first, 1.0, cells), below, [&] { return random.poisson(mean); });
  }
  check_fit(steps(-3.5, 0.1, 71), normal_below,
            [&] { return (static_cast<double>(random.poisson(9e14)) - 9e14) / 3e7; });
  CHECK(random.poisson(0) == 0);
}

TEST_CASE("discrete chooses in proportion to the weights, and never a weight of 0") {
  Random random(6);
  const std::vector<double> weights{0, 1, 2, 0, 7, 0};
  const warpkit::Discrete table(weights);
  const auto below = [](double x) { return x == 2 ? 0.1 : 0.3; };
  for (const bool prepared : {false, true}) {
    double least = 1;
    check_fit({2, 4}, below, [&] {
      const std::size_t index = prepared ? random.discrete(table) : random.discrete(weights);
      least = std::min(least, weights.at(index));
      return index;
    });
    CHECK(least > 0);
  }
  CHECK(random.discrete({0, 0, 3}) == 2);
  CHECK(random.discrete(warpkit::Discrete()) == 0);
}

TEST_CASE("an impossible parameter is named, and draws nothing") {
  using warpkit::Error;
  Random random(7);
  CHECK_THROWS_WITH_AS(random.exponential(-2), "exponential needs a mean of 0 or more, but got -2.",
                       Error);
  CHECK_THROWS_WITH_AS(random.integer(4, 3),
                       "integer(low, high) needs low <= high, but got 4 and 3.", Error);
  CHECK_THROWS_WITH_AS(random.discrete({1, -1}),
                       "discrete needs finite weights of 0 or more, but weight 1 is -1.", Error);
  for (const double bad : {-1.0, infinity, not_a_number}) {
    CHECK_THROWS_AS(random.uniform(0, bad), Error);
    CHECK_THROWS_AS(random.bernoulli(bad), Error);
    if (bad != infinity) CHECK_THROWS_AS(random.exponential(bad), Error);
    CHECK_THROWS_AS(random.normal(0, bad), Error);
    CHECK_THROWS_AS(random.poisson(bad), Error);
    CHECK_THROWS_AS(warpkit::Discrete({1, bad}), Error);
  }
  CHECK_THROWS_AS(random.integer(0), Error);
  CHECK_THROWS_AS(random.integer(-1, 5U), Error);
  CHECK_THROWS_AS(random.discrete({0, 0}), Error);
  CHECK_THROWS_AS(random.discrete({1e308, 1e308}), Error);
  CHECK_THROWS_AS(random.discrete(std::vector<double>()), Error);
  CHECK(random == Random(7));
}
