// Prints a hash of many results of each distribution and statistic, for portability_test.py. The
// arguments are products and the results enter sums, which invites the compiler to fuse them.
#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <iostream>

#include "warpkit/random/random.hpp"
#include "warpkit/stats/statistics.hpp"

namespace {

using warpkit::Random;

void probe(const char* name, auto compute) {
  Random random(1, 2);
  std::uint64_t hash = 0;
  for (int i = 0; i < 20'000; ++i) {
    const double result = 0.1 + static_cast<double>(compute(random, random.uniform()));
    hash = (hash ^ hash >> 29 ^ std::bit_cast<std::uint64_t>(result)) * 0x100000001b3;
  }
  std::cout << name << ' ' << hash << '\n';
}

}  // namespace

int main() {
  probe("uniform", [](Random& r, double u) { return r.uniform(-0.3 * u, 0.7 * u); });
  probe("exponential", [](Random& r, double u) { return r.exponential(0.3 * u); });
  probe("normal", [](Random& r, double u) { return r.normal(0.3 * u, 0.7 * u); });
  probe("poisson", [](Random& r, double u) { return r.poisson(100 * u) + r.poisson(1e15 * u); });
  probe("discrete", [](Random& r, double u) {
    return r.discrete({0.3 * u, 0.7 * u, 0.1}) + r.discrete(warpkit::Discrete{0.3 * u, 0.1});
  });
  probe("gamma", [](Random& r, double u) { return r.gamma(3 * u, 0.7 * u); });
  probe("huge gamma", [](Random& r, double u) { return r.gamma(1e9 * u, 0.7 * u); });
  probe("erlang", [](Random& r, double u) { return r.erlang(3, 0.7 * u); });
  probe("beta", [](Random& r, double u) { return r.beta(3 * u, 1.7 * u); });
  probe("lognormal", [](Random& r, double u) { return r.lognormal(0.3 * u, 700 * u * u); });
  probe("weibull", [](Random& r, double u) { return r.weibull(3 * u, 0.7 * u); });
  probe("pareto", [](Random& r, double u) { return r.pareto(3 * u, 0.7 * u); });
  probe("triangular", [](Random& r, double u) { return r.triangular(-0.3 * u, 0.1 * u, 0.7 * u); });
  probe("geometric", [](Random& r, double u) { return r.geometric(1e-15 * u); });
  probe("binomial", [](Random& r, double u) { return r.binomial(100, 0.9 * u); });
  probe("huge binomial", [](Random& r, double u) { return r.binomial(~0ULL, 0.9 * u) % 1000; });
  probe("binomial probability", [](Random& r, double u) {
    return warpkit::detail::Binomial(100, 0.25 * (1 + u)).log_probability(r.integer(101U));
  });
  probe("zipf", [](Random& r, double u) { return r.zipf(1'000'000, 3 * u); });
  probe("empirical", [](Random& r, double u) {
    return r.empirical({{-0.3 * u, 0.1 * u}, {0.1 * u, 0.7 * u}, {0.7 * u, 1}});
  });
  probe("shuffle", [](Random& r, double) {
    std::array order{1, 2, 3, 4};
    r.shuffle(order);
    return order[0] * 5 + order[1];
  });
  probe("durations", [](Random& r, double u) {
    const auto low = std::chrono::milliseconds(3) * u;
    const auto high = std::chrono::minutes(7) * u;
    const auto first = r.uniform(low, high);
    const auto second = r.normal(high, low);
    return (first + second + r.exponential(low)).count();
  });
  probe("log1p", [](Random&, double u) { return warpkit::detail::portable_log1p(-0.7 * u); });
  probe("gamma's bound",
        [](Random&, double u) { return warpkit::detail::log1p_remainder(u / 16) * 0x1p30; });
  probe("exp", [](Random&, double u) { return warpkit::detail::portable_exp(7 * u); });
  probe("log", [](Random&, double u) { return warpkit::detail::portable_log(7 * u); });
  probe("poisson probability", [](Random& r, double u) {
    return warpkit::detail::poisson_log_probability(r.integer(100), 10 + u);
  });
  probe("moments", [total = warpkit::Moments()](Random& r, double u) mutable {
    warpkit::Moments part;
    for (const double factor : {0.3, 0.7, 1.1}) part.add(factor * u);
    total += part;
    return r.bernoulli(0.02) ? part.confidence(0.9 * u) + total.confidence() : total.variance();
  });
  probe("time average", [](Random&, double u) {
    warpkit::TimeAverage average;
    average.set(0.3 * u, 0.7 * u);
    average.add(0.7 * u, 0.3 * u);
    return (average + average).mean(1.1 * u);
  });
  probe("time average of durations", [](Random&, double u) {
    warpkit::TimeAverage average;
    average.set(std::chrono::milliseconds(3) * u, 0.7 * u);
    return average.mean(std::chrono::minutes(7) * u);
  });
  probe("signed histogram", [histogram = warpkit::Histogram<16>()](Random&, double u) mutable {
    histogram.add(u - 0.3);
    return histogram.quantile(0.9 * u);
  });
  probe("histogram", [histogram = warpkit::Histogram<16>()](Random&, double u) mutable {
    histogram.add(0.3 * u);
    return histogram.quantile(0.9 * u);
  });
}
