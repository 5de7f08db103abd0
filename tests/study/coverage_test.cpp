// Confidence intervals hold the true value as often as they say.
#include <cmath>
#include <numeric>
#include <vector>

#include <doctest/doctest.h>

#include "study/clinic.hpp"
#include "study/fixtures.hpp"

namespace studies {

/// The share of independent intervals, each of three replications, that hold `truth`.
inline double coverage(std::size_t intervals, double confidence, double truth, const Body& body) {
  std::vector<int> copies(intervals);
  std::iota(copies.begin(), copies.end(), 0);
  const warpkit::Study study{.factors = {{"copy", copies}},
                             .replications = 3,
                             .confidence = confidence,
                             .common_random_numbers = false,
                             .options = {.threads = 2}};
  double covered = 0;
  for (const auto& point : warpkit::run_study(study, body).points)
    covered += point.estimate("value").covers(truth) ? 1 : 0;
  return covered / static_cast<double>(intervals);
}

// The bounds are 3.3 standard errors wide. Normal quantiles would cover 67%, one-sided ones 60%, a
// degree of freedom too many 76%, and the deviation in place of the standard error 92%.
TEST_CASE("80% intervals cover a normal mean 80% of the time") {
  const double rate = coverage(2000, 0.8, 7, [](warpkit::Replication& replication) {
    replication.record("value", stream_of(replication).normal(7, 2));
  });
  CHECK(rate > 0.77);
  CHECK(rate < 0.83);
}

TEST_CASE("intervals cover the Erlang C value of an M/M/c queue at their rate, given a warm-up") {
  // Four servers at a load of 1/4: one customer is in service, and 1/49 of arrivals wait.
  constexpr double present = 1 + 1.0 / 49 / 3;
  const auto with_warm_up = [](double warm_up) {
    return [warm_up](warpkit::Replication& replication) {
      Clinics simulation = open_clinics(replication.options(), {.arrival_rate = 1, .backlog = 20});
      warpkit::warm_up(simulation, warm_up);
      simulation.run_until(50);
      replication.record("value", first_clinic(simulation).present.mean(50));
    };
  };
  const double rate = coverage(300, 0.8, present, with_warm_up(18));
  CHECK(rate > 0.72);
  CHECK(rate < 0.88);
  CHECK(coverage(30, 0.8, present, with_warm_up(0)) < 0.3);
}

}  // namespace studies
