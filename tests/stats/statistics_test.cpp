#include "warpkit/stats/statistics.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <limits>
#include <vector>

#include "warpkit/random/random.hpp"

namespace {

using doctest::Approx;
using warpkit::Counter;
using warpkit::Error;
using warpkit::Histogram;
using warpkit::Moments;
using warpkit::TimeAverage;

struct State {
  Counter counter;
  Moments moments;
  TimeAverage average;
  Histogram<> histogram;
};
static_assert(std::is_trivially_copyable_v<State>);

constexpr double unbounded = std::numeric_limits<double>::infinity();

template <class Statistic>
Statistic of(const std::vector<double>& samples) {
  Statistic statistic;
  for (const double sample : samples) statistic.add(sample);
  return statistic;
}

}  // namespace

TEST_CASE("a counter adds, takes back and merges") {
  Counter counter;
  ++counter;
  counter.add(10U);
  counter.subtract(3U);
  CHECK((counter + counter).value() == 16);
  CHECK((--counter).value() == 7);
}

TEST_CASE("moments stay accurate far from zero, added or merged") {
  const auto whole = of<Moments>({1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16});
  const auto merged = of<Moments>({1e9 + 7}) + of<Moments>({1e9 + 16, 1e9 + 4, 1e9 + 13});
  for (const Moments& moments : {whole, merged}) {
    CHECK(moments.count() == 4);
    CHECK(moments.mean() - 1e9 == Approx(10));
    CHECK(moments.variance() == Approx(30));
    CHECK(moments.deviation() == Approx(std::sqrt(30)));
    CHECK(moments.min() == 1e9 + 4);
    CHECK(moments.max() == 1e9 + 16);
  }
  CHECK(Moments() + whole + Moments() == whole);
  CHECK(of<Moments>({-3, -2}).max() == -2);
}

TEST_CASE("confidence intervals follow the table of Student's t") {
  struct Row {
    int samples;
    double level;
    double t;
  };
  for (const Row row : {Row{2, 0.95, 12.7062}, Row{2, 0.5, 1}, Row{3, 0.99, 9.92484},
                        Row{6, 0.9, 2.01505}, Row{31, 0.95, 2.04227}, Row{121, 0.999, 3.37345},
                        Row{1'000'001, 0.95, 1.95997}, Row{2, 0.999999, 636'619.8}}) {
    Moments moments;
    for (int i = 0; i < row.samples; ++i) moments.add(i);
    CHECK(moments.confidence(row.level) * std::sqrt(row.samples) / moments.deviation() ==
          Approx(row.t));
  }
  CHECK(of<Moments>({1}).confidence() == unbounded);
}

TEST_CASE("a time average weighs each value by how long it held") {
  TimeAverage queue;
  CHECK(queue.mean(0) == 0);
  queue.set(2, 3);
  queue.add(6.0, -2);
  CHECK(queue.value() == 1);
  CHECK(queue.mean(8) == 1.75);

  TimeAverage other;
  other.set(std::int64_t{1}, std::size_t{8});
  CHECK((queue + other).mean(8) == 1.75 + 7);
  CHECK(queue + other == other + queue);

  queue.restart(10);
  CHECK(queue.mean(10) == 1);
  queue.set(11, 5);
  CHECK((TimeAverage() + queue + TimeAverage()).mean(12) == 3);
  CHECK_THROWS_WITH_AS(
      queue += other,
      "TimeAverages merge only if they start together, but one starts at 10 and one at 0.", Error);
}

TEST_CASE("a time average takes durations, in any mix of units") {
  using namespace std::chrono_literals;
  TimeAverage queue;
  queue.set(2000ms, 3);
  queue.add(6s, -2);
  CHECK(queue.mean(8e6us) == 1.75);
  queue.restart(1min);
  queue.set(90s, 5);
  CHECK(queue.mean(2min) == 3);
  CHECK_THROWS_AS(queue.set(89'999ms, 1), Error);
}

TEST_CASE("a histogram finds quantiles in any unit without being given a range") {
  warpkit::Random random(1);
  for (const double unit : {1e-9, 1.0, 1e12}) {
    std::vector<double> wide(20'000);
    std::vector<double> narrow(wide.size());
    std::ranges::generate(wide, [&] { return random.exponential(unit); });
    std::ranges::generate(narrow, [&] { return unit * random.normal(1000, 1); });
    for (auto [samples, tolerance] : {std::pair(wide, 0.04), std::pair(narrow, 1e-4)}) {
      const auto histogram = of<Histogram<>>(samples);
      std::ranges::sort(samples);
      CHECK(histogram.count() == 20'000);
      CHECK(histogram.quantile(0) == samples.front());
      CHECK(histogram.quantile(1) == samples.back());
      for (const double share : {0.1, 0.5, 0.9, 0.99}) {
        const double exact = samples[static_cast<std::size_t>(share * 20'000)];
        CHECK(std::abs(histogram.quantile(share) / exact - 1) < tolerance);
      }
    }
  }
}

TEST_CASE("a histogram is the same however its samples were ordered and split") {
  warpkit::Random random(2);
  for (int round = 0; round < 200; ++round) {
    const double spread = random.exponential(3);
    Histogram<16> whole;
    std::vector<Histogram<16>> parts(4);
    for (int i = 0; i < round; ++i) {
      const double sample = random.bernoulli(0.1) ? 0 : std::exp(random.normal(0, spread));
      whole.add(sample);
      parts[random.integer(parts.size())].add(sample);
    }
    CHECK((parts[3] + parts[1]) + (parts[0] + parts[2]) == whole);
    CHECK(whole.count() == round);
  }
}

TEST_CASE("a histogram keeps zeros, a constant and the extremes of double exact") {
  CHECK(Histogram<>().quantile(0.5) == 0);
  CHECK(Histogram<>().min() == 0);
  const auto waits = of<Histogram<>>({0, -0.0, 0, 7, 7});
  CHECK(waits.quantile(0.6) == 0);
  CHECK(waits.quantile(0.7) == 7);
  REQUIRE(waits.bins().size() == 2);
  CHECK(waits.bins()[1].count == 2);
  using Limits = std::numeric_limits<double>;
  const auto extremes = of<Histogram<2>>({Limits::max(), 1, Limits::denorm_min()});
  CHECK(extremes.min() == Limits::denorm_min());
  CHECK(extremes.quantile(1) == Limits::max());
}

TEST_CASE("a histogram of negative samples mirrors that of their magnitudes") {
  warpkit::Random random(3);
  Histogram<16> positive;
  Histogram<16> negative;
  for (int i = 0; i < 500; ++i) {
    const double sample = i < 3 ? 2.5 : i == 400 ? 0 : random.lognormal();
    positive.add(sample);
    negative.add(-sample);
    REQUIRE(negative.min() == -positive.max());
    REQUIRE(negative.max() == -positive.min());
  }
  auto mirrored = negative.bins();
  std::ranges::reverse(mirrored);
  CHECK(std::ranges::equal(positive.bins(), mirrored, [](const auto& a, const auto& b) {
    return a.low == -b.high && a.high == -b.low && a.count == b.count;
  }));
}

TEST_CASE("a histogram finds quantiles on both sides of 0") {
  warpkit::Random random(4);
  std::vector<double> samples(10'000);
  std::ranges::generate(samples, [&] { return random.normal(1, 2); });
  const auto histogram = of<Histogram<>>(samples);
  std::ranges::sort(samples);
  CHECK(histogram.quantile(0) == samples.front());
  CHECK(histogram.quantile(1) == samples.back());
  for (const double share : {0.05, 0.1, 0.3, 0.5, 0.9}) {
    const double exact = samples[static_cast<std::size_t>(share * 10'000)];
    CHECK(std::abs(histogram.quantile(share) - exact) < 0.1);
  }
}

TEST_CASE("a rounding error below 0 takes one bin, and leaves the others as they were") {
  const auto waits = of<Histogram<>>({1, 1.01, 1.5, 1.9});
  const auto bins = (waits + of<Histogram<>>({0.3 - 0.1 - 0.2})).bins();
  REQUIRE(bins.size() == 5);
  CHECK(bins[0].low == 0.3 - 0.1 - 0.2);
  CHECK(bins[0].high < 0);
  CHECK(bins[1].high == waits.bins()[0].high);
}

TEST_CASE_TEMPLATE("samples of both signs lie in their bins, in any order and split", Signed,
                   Histogram<2>, Histogram<15>) {
  using Limits = std::numeric_limits<double>;
  warpkit::Random random(5);
  for (std::size_t round = 0; round < 300; ++round) {
    const double spread = random.lognormal(-8, 10);
    std::vector<double> samples(1 + round % 30);
    for (double& sample : samples) {
      sample = std::clamp(random.lognormal(0, spread), Limits::denorm_min(), Limits::max());
      sample *= random.empirical({-1, -1, -1, 0, 1, 1});
    }
    const auto whole = of<Signed>(samples);
    random.shuffle(samples);
    std::array<Signed, 3> parts;
    for (const double sample : samples) parts[random.integer(parts.size())].add(sample);
    REQUIRE(parts[2] + (parts[0] + parts[1]) == whole);
    std::ranges::sort(samples);
    REQUIRE(whole.min() == samples.front());
    REQUIRE(whole.max() == samples.back());
    auto next = samples.begin();
    for (const auto& bin : whole.bins()) {
      REQUIRE(bin.count <= samples.end() - next);
      REQUIRE(bin.low <= *next);
      next += bin.count;
      REQUIRE(bin.high >= next[-1]);
    }
    REQUIRE(next == samples.end());
  }
}

TEST_CASE("without negative samples, a histogram has the bytes that older snapshots hold") {
  using Raw = std::array<std::uint64_t, 8>;
  const Raw saved{0x3ff8000000000000, 0x4059000000000000, 53, 1, 1, 2, 0, 1};
  auto histogram = of<Histogram<4>>({0, 1.5, 3, 7, 100});
  CHECK(std::bit_cast<Raw>(histogram) == saved);
  std::vector<std::uint64_t> listed;
  const auto archive = [&](auto... words) {
    (listed.push_back(static_cast<std::uint64_t>(words)), ...);
  };
  histogram.serialize(archive);
  CHECK(std::ranges::equal(listed, saved));
}

TEST_CASE("an impossible sample or question is refused, and changes nothing") {
  State state;
  state.moments.add(1);
  state.average.set(5, 1);
  state.histogram.add(1);
  const State before = state;
  for (const double bad : {unbounded, -unbounded, std::numeric_limits<double>::quiet_NaN()}) {
    CHECK_THROWS_AS(state.moments.add(bad), Error);
    CHECK_THROWS_AS(state.average.set(6, bad), Error);
    CHECK_THROWS_AS(state.average.set(bad, 1), Error);
    CHECK_THROWS_AS(state.histogram.add(bad), Error);
    CHECK_THROWS_AS(static_cast<void>(state.histogram.quantile(bad)), Error);
    CHECK_THROWS_AS(static_cast<void>(state.moments.confidence(bad)), Error);
  }
  CHECK_THROWS_WITH_AS(state.histogram.add(-unbounded),
                       "Histogram needs finite samples, but got -inf.", Error);
  CHECK_THROWS_WITH_AS(
      state.average.set(4, 1),
      "TimeAverage needs a finite time no earlier than its last change, 5, but got 4.", Error);
  CHECK(state.moments == before.moments);
  CHECK(state.average == before.average);
  CHECK(state.histogram == before.histogram);
}
