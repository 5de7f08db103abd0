// What a study finds, prints and throws is what one core would, however the replications are
// spread.
#include <algorithm>
#include <atomic>
#include <exception>
#include <set>
#include <string>
#include <vector>

#include <doctest/doctest.h>

#include "study/clinic.hpp"
#include "study/fixtures.hpp"

namespace studies {

TEST_CASE("results and output are the same on any number of threads") {
  const Seen alone = see(noisy_study({.threads = 1}), noisy);
  REQUIRE(alone.error == "");
  CHECK(
      alone.printed.starts_with("noise = 0.01, kind = \"a\" begins 0 and ends\n"
                                "noise = 0.01, kind = \"b\" begins 0 and ends\n"));
  CHECK(alone.printed.ends_with("noise = 5, kind = \"b\" begins 39 and ends\n"));
  for (const unsigned threads : {2U, 3U, 8U}) {
    const Seen spread = see(noisy_study({.threads = threads}), noisy);
    CHECK(spread.tables == alone.tables);
    CHECK(spread.printed == alone.printed);
  }
}

TEST_CASE("a replication is the ordinary one-worker run with its seed") {
  const auto wait_in = [](const warpkit::Options& options) {
    Clinics simulation = open_clinics(options, {.doctors = 2, .arrival_rate = 1.5});
    CHECK(simulation.run_until(30).layout.workers == 1);
    return first_clinic(simulation).wait;
  };
  const auto results = warpkit::run_study(
      {.replications = 6, .options = {.threads = 3}},
      [&](auto& replication) { replication.record("wait", wait_in(replication.options())); });
  REQUIRE(results.points[0].rows.size() == 6);
  for (const auto& row : results.points[0].rows)
    CHECK(row.values.at("wait") == wait_in({.seed = row.seed, .threads = 1}).mean());
}

TEST_CASE("replications share the memory budget, and inherit the other options") {
  const warpkit::Options options{.threads = 4, .memory = 4000, .max_depth = 77};
  const auto results = warpkit::run_study({.options = options}, [](auto& replication) {
    replication.record("memory", replication.options().memory);
    replication.record("depth", replication.options().max_depth);
  });
  CHECK(results.points[0].estimate("memory").mean == 1000);
  CHECK(results.points[0].estimate("depth").mean == 77);
}

TEST_CASE("the error thrown is the first in order, after the output up to it") {
  const auto whole = warpkit::run_study(noisy_study({.threads = 1}), [](auto& replication) {
    replication.record("value", stream_of(replication).normal(0, 1));
  });
  const Seen alone = see(noisy_study({.threads = 1}), faulty);
  CHECK(alone.error == "replication 6 at noise = 5, kind = \"b\", with seed " +
                           std::to_string(whole.points[5].rows.at(6).seed) + ": out of luck");
  CHECK(alone.printed.ends_with("noise = 5, kind = \"b\" begins 6 and ends\n"));
  const Seen spread = see(noisy_study({.threads = 4}), faulty);
  CHECK(spread.error == alone.error);
  CHECK(spread.printed == alone.printed);
}

TEST_CASE("the model's own exception is nested in the error") {
  const auto rethrow = [] {
    try {
      warpkit::run_study({}, [](auto& /*replication*/) { throw std::range_error("mine"); });
    } catch (const warpkit::Error& error) {
      std::rethrow_if_nested(error);
    }
  };
  CHECK_THROWS_AS(rethrow(), std::range_error);
}

TEST_CASE("a replication that the stopping rule does not reach leaves no trace") {
  std::atomic<bool> failed{false};
  std::atomic<bool> running{false};
  std::atomic<bool> interrupted{false};
  const warpkit::Study study{
      .replications = 2, .precision = {.absolute = 1}, .options = {.threads = 3}};
  const Seen seen = see(study, [&](warpkit::Replication& replication) {
    replication.print(replication.index());
    replication.record("value", replication.options().threads);
    if (replication.index() == 0) eventually([&] { return failed && running; });
    if (replication.index() == 2) {
      failed = true;
      throw std::runtime_error("never needed");
    }
    if (replication.index() == 3) {
      running = true;
      interrupted = is_interrupted(replication);
    }
  });
  CHECK(failed);
  CHECK(interrupted);
  CHECK(seen.error == "");
  CHECK(seen.printed == "01");
}

TEST_CASE("a long replication does not hold up the others") {
  std::atomic<int> done{0};
  const warpkit::Study study{.replications = 50, .options = {.threads = 2}};
  const auto results = warpkit::run_study(study, [&](auto& replication) {
    stream_of(replication);
    if (replication.index() == 0)
      replication.record("overtaken", eventually([&] { return done == 49; }));
    ++done;
  });
  CHECK(results.points[0].estimate("overtaken").mean == 1);
}

inline std::vector<std::vector<std::uint64_t>> seeds_of(const warpkit::Study& study) {
  std::vector<std::vector<std::uint64_t>> seeds;
  for (const auto& point : warpkit::run_study(study, stream_of).points) {
    seeds.emplace_back();
    for (const auto& row : point.rows) seeds.back().push_back(row.seed);
  }
  return seeds;
}

TEST_CASE("points share their seeds, unless told not to; then a point keeps its own in any grid") {
  warpkit::Study study{.factors = {{"x", {1, 2, 3}}}};
  const auto common = seeds_of(study);
  CHECK(common[0] == common[2]);
  study.common_random_numbers = false;
  const auto apart = seeds_of(study);
  std::set<std::uint64_t> all;
  for (const auto& point : apart) all.insert(point.begin(), point.end());
  CHECK(all.size() == 30);
  study.factors = {{"x", {3}}};
  CHECK(seeds_of(study)[0] == apart[2]);
}

TEST_CASE("replications, also of studies with neighbouring seeds, draw unrelated numbers") {
  constexpr std::size_t replications = 200;
  std::set<std::uint64_t> draws;
  warpkit::Moments products;  // of the first draws of successive replications
  double previous = 0;
  for (const std::uint64_t study_seed : {0U, 1U, 2U}) {
    const auto seeds = seeds_of({.replications = replications, .options = {.seed = study_seed}});
    for (const std::uint64_t seed : seeds[0]) {
      CHECK(seed < std::uint64_t{1} << 48U);
      for (const std::uint64_t lp : {0U, 1U, 2U}) {
        warpkit::Random random(seed, lp);
        for (int i = 0; i < 4; ++i) draws.insert(random());
      }
      const double first = warpkit::Random(seed).normal();
      products.add(first * std::exchange(previous, first));
    }
  }
  CHECK(draws.size() == 3 * replications * 12);
  CHECK(std::abs(products.mean()) < products.confidence(0.9999));
}

}  // namespace studies
