#include "queueing/queueing.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include <doctest/doctest.h>

#include "layouts.hpp"

namespace queueing_test {

using models_test::run;
using queueing::Model;

void check_agrees(const warpkit::Moments& samples, double predicted) {
  CHECK(std::abs(samples.mean() - predicted) < samples.confidence(0.99));
  CHECK(samples.confidence(0.99) < 0.1 * predicted);
}

auto all_of(const queueing::Results& r) {
  return std::tuple(r.measured.customers.mean(), r.measured.stay.mean(), r.measured.gave_up.mean());
}

TEST_CASE("queueing: the theory reduces to the textbook cases") {
  SUBCASE("endless patience is M/M/1") {
    const auto means = queueing::theory({.arrival_rate = 0.4, .patience = 1e9, .onward = 0.5});
    CHECK(means.customers == doctest::Approx(0.8 / (1 - 0.8)));
    CHECK(means.stay == doctest::Approx(1 / (1 - 0.8)));
  }
  SUBCASE("patience as long as a service is a server for everyone") {
    CHECK(queueing::theory({.arrival_rate = 5000, .patience = 1, .onward = 0}).customers ==
          doctest::Approx(5000));
  }
  SUBCASE("no patience is Erlang's loss system") {
    CHECK(queueing::theory({.arrival_rate = 3, .patience = 1e-6, .onward = 0}).gave_up ==
          doctest::Approx(3.0 / 4));
  }
}

TEST_CASE("queueing: the measured means agree with theory within their confidence intervals") {
  for (const double arrival_rate : {0.4, 0.8}) {
    const Model model{{.stations = 4, .arrival_rate = arrival_rate, .period = 500}};
    const auto [measured, predicted] = run(model, 15'001.0).results;
    CHECK(measured.customers.count() == 29);
    check_agrees(measured.customers, predicted.customers);
    check_agrees(measured.stay, predicted.stay);
    check_agrees(measured.gave_up, predicted.gave_up);
  }
}

TEST_CASE("queueing: every layout prints the same lines and measures the same means") {
  const Model model{{.stations = 8, .period = 30}};
  const std::string printed = run(model, 301.0).printed;
  CHECK(printed.starts_with("time 30: "));
  CHECK(std::count(printed.begin(), printed.end(), '\n') == 10);
  models_test::check_layouts(model, 301.0, all_of);
}

TEST_CASE("queueing: impossible parameters are refused by name") {
  const auto refused = models_test::check_refused<Model>;
  refused({.stations = 0}, "--stations");
  refused({.arrival_rate = -1}, "--arrival-rate");
  refused({.service_rate = 0}, "--service-rate");
  refused({.arrival_rate = 2, .patience = 1e9}, "--patience");
  refused({.onward = 1}, "--onward");
  refused({.period = 0}, "--period");
}

}  // namespace queueing_test
