// Prints a hash of many results of each distribution and statistic, for portability_test.py. The
// arguments are products and the results enter sums, which invites the compiler to fuse them.
#include <bit>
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
  probe("histogram", [histogram = warpkit::Histogram<16>()](Random&, double u) mutable {
    histogram.add(0.3 * u);
    return histogram.quantile(0.9 * u);
  });
}
