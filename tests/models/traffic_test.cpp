#include "traffic/traffic.hpp"

#include <cmath>
#include <tuple>

#include <doctest/doctest.h>

#include "layouts.hpp"

namespace traffic_test {

using models_test::run;
using traffic::Model;
using traffic::Variant;

/// The mean distance between two uniform points of a line of n.
double spread(double n) { return (n * n - 1) / (3 * n); }

auto all_of(const traffic::Results& r) {
  return std::tuple(r.started, r.arrived, r.in_lanes, r.hops, r.travel_time, r.longest_travel_time);
}

TEST_CASE("traffic: every car arrives and leaves the lanes empty") {
  for (const Variant variant : {Variant::base, Variant::src, Variant::dest, Variant::route}) {
    const auto outcome = run(Model{{.grid = 9, .cars = 4, .variant = variant}});
    CHECK(outcome.results.started == 9 * 9 * 4);
    CHECK(outcome.results.arrived == 9 * 9 * 4);
    CHECK(outcome.results.in_lanes == 0);
    CHECK(outcome.summary.committed_events == 3 * outcome.results.hops + outcome.results.arrived);
  }
}

TEST_CASE("traffic: trips are as long as the geometry says, and take three stages a hop") {
  constexpr double grid = 10;  // so that a corner is one intersection
  const auto check = [](Variant variant, double expected_hops) {
    const auto results = run(Model{{.grid = 10, .cars = 100, .variant = variant}}).results;
    CHECK(std::abs(results.mean_hops() - expected_hops) < 0.12);  // three standard errors
    CHECK(std::abs(results.mean_travel_time() - (3 * results.mean_hops() + 1)) < 0.15);
  };
  const double anywhere = 2 * spread(grid);
  const double from_corner = grid - 1;
  check(Variant::base, anywhere);
  check(Variant::src, 0.9 * anywhere + 0.1 * from_corner);
  check(Variant::dest, 0.9 * anywhere + 0.1 * from_corner);
  check(Variant::route, 0.81 * anywhere + 0.18 * from_corner + 0.01 * 2 * from_corner);
}

TEST_CASE("traffic: every layout and checkpoint policy gives the sequential result") {
  const Model model{{.grid = 8, .cars = 8, .variant = Variant::route}};
  models_test::check_layouts<warpkit::checkpoint::Reverse>(model, 20.0, all_of);
  models_test::check_layouts<warpkit::checkpoint::Full>(model, 20.0, all_of);
  models_test::check_layouts<warpkit::checkpoint::Periodic>(model, 20.0, all_of);
}

TEST_CASE("traffic: impossible parameters are refused by name") {
  const auto refused = models_test::check_refused<Model>;
  refused({.grid = 0}, "--grid");
  refused({.grid = 65536}, "--grid");
  refused({.cars = 0}, "--cars");
  refused({.grid = 4096, .cars = 256}, "--cars");
  refused({.lookahead = 1.5}, "--lookahead");
  refused({.grain = std::nan("")}, "--grain");
}

}  // namespace traffic_test
