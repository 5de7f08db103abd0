// When a study ends: at its precision, at its most replications, or because it was cut short.
#include <atomic>
#include <cmath>
#include <limits>
#include <sstream>
#include <vector>

#include <doctest/doctest.h>

#include "study/clinic.hpp"
#include "study/fixtures.hpp"

namespace studies {

inline warpkit::PointResult study_of(const warpkit::Precision& precision,
                                     const std::function<double(warpkit::Random&)>& draw) {
  const warpkit::Study study{.replications = 5, .precision = precision, .options = {.threads = 3}};
  return warpkit::run_study(study,
                            [&](warpkit::Replication& replication) {
                              warpkit::Random random = stream_of(replication);
                              replication.record("value", draw(random));
                              replication.record("steady", 1);
                            })
      .points[0];
}

/// The first number of replications, from 5, at which the half-width is within the bound.
inline std::size_t first_within(const warpkit::PointResult& point, double relative,
                                double absolute) {
  warpkit::Moments values;
  for (const auto& row : point.rows) {
    values.add(row.values.at("value"));
    if (values.count() >= 5 && values.confidence() <= absolute + relative * std::abs(values.mean()))
      return static_cast<std::size_t>(values.count());
  }
  return 0;
}

TEST_CASE("a point stops at the first replication that gives it the precision") {
  const auto draw = [](warpkit::Random& random) { return random.normal(-10, 3); };
  const auto relative = study_of({.relative = 0.1}, draw);
  CHECK(relative.status == Status::complete);
  CHECK(relative.replications > 10);
  CHECK(relative.replications == first_within(relative, 0.1, 0));
  CHECK(relative.rows.size() == relative.replications);

  const auto absolute = study_of({.absolute = 0.7}, draw);
  CHECK(absolute.replications > relative.replications);
  CHECK(absolute.replications == first_within(absolute, 0, 0.7));
  CHECK(study_of({.relative = 0.1, .absolute = 0.7}, draw).replications == relative.replications);
  CHECK(study_of({.relative = 0.1, .of = {"steady"}}, draw).replications == 5);
}

TEST_CASE("a mean of 0 ends too") {
  const warpkit::Precision precision{.relative = 0.05, .most_replications = 30};
  const auto noise = study_of(precision, [](auto& random) { return random.normal(); });
  CHECK(noise.status == Status::imprecise);
  CHECK(noise.replications == 30);
  const auto zero = study_of(precision, [](auto& /*random*/) { return 0; });
  CHECK(zero.status == Status::complete);
  CHECK(zero.replications == 5);
}

TEST_CASE("missing and infinite values give no precision") {
  const warpkit::Precision precision{.relative = 0.05, .most_replications = 100};
  const auto rare =
      study_of(precision, [](auto& random) { return random.bernoulli(0.2) ? 1 : std::nan(""); });
  CHECK(rare.estimate("value").count == 5);
  CHECK(rare.replications > 5);
  const auto endless =
      study_of(precision, [](auto& /*random*/) { return std::numeric_limits<double>::infinity(); });
  CHECK(endless.status == Status::imprecise);
}

TEST_CASE("an interrupt keeps what was done, and counts it up to the first gap") {
  std::atomic<bool> interrupt{false};
  std::ostringstream printed;
  const warpkit::Study study{
      .options = {.threads = 2, .interrupt = &interrupt, .output = &printed}};
  const auto results = warpkit::run_study(study, [&](warpkit::Replication& replication) {
    replication.print(replication.index());
    replication.record("index", replication.index());
    stream_of(replication);
    if (replication.index() == 6) interrupt = true;
    if (replication.index() == 3 || replication.index() == 6) {
      Clinics endless = open_clinics(replication.options(), {});
      if (replication.index() == 3) warpkit::warm_up(endless, 1e30);
      endless.run();
    }
  });
  const auto& point = results.points[0];
  CHECK(results.cut_short == warpkit::StopReason::interrupted);
  CHECK(point.status == Status::unfinished);
  CHECK(point.replications == 3);
  CHECK(point.estimate("index").mean == 1);
  REQUIRE(point.rows.size() == 5);
  CHECK(point.rows[2].counted);
  CHECK(point.rows[3].replication == 4);
  CHECK_FALSE(point.rows[3].counted);
  CHECK(printed.str() == "01245");
}

TEST_CASE("a study that is interrupted before it begins has empty estimates") {
  const std::atomic<bool> interrupt{true};
  const auto results = warpkit::run_study({.options = {.interrupt = &interrupt}}, stream_of);
  CHECK(results.points[0].rows.empty());
  CHECK(results.points[0].estimate("any").count == 0);
}

TEST_CASE("the wall-clock limit is the whole study's") {
  const warpkit::Study study{.replications = 20'000, .options = {.threads = 1, .wall_limit = 0.05}};
  const auto results = warpkit::run_study(study, [](warpkit::Replication& replication) {
    stream_of(replication);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  });
  CHECK(results.cut_short == warpkit::StopReason::wall_limit);
  CHECK(results.points[0].status == Status::unfinished);
}

}  // namespace studies
