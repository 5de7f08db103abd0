#include "synthetic/synthetic.hpp"

#include <array>
#include <cstdint>
#include <set>
#include <tuple>

#include <doctest/doctest.h>

#include "layouts.hpp"

namespace synthetic_test {

using models_test::run;
using synthetic::Model;
using synthetic::Pattern;
using synthetic::Population;

double ratio(std::int64_t a, std::int64_t b) {
  return static_cast<double>(a) / static_cast<double>(b);
}

auto all_of(const synthetic::Results& r) {
  return std::tuple(r.spawned, r.handled, r.spawned_locally, r.bytes_sent, r.bytes_received);
}

TEST_CASE("synthetic: a steady population spawns (1 + e) / 2 events a line and period") {
  const auto handled = [](std::uint32_t spawn) {
    const Model model{{.objects = 100, .spawn = spawn, .pattern = Pattern::regular, .elapse = 0}};
    return run(model, 5001).results.handled;
  };
  CHECK(handled(1) == 100 * 50);
  CHECK(ratio(handled(5) - 100, std::int64_t{100} * 49) == doctest::Approx(3).epsilon(0.02));
}

TEST_CASE("synthetic: time spent busy delays what an object spawns") {
  const Model model{{.objects = 1, .spawn = 1, .pattern = Pattern::regular, .elapse = 150}};
  CHECK(run(model, 10'000).results.handled == 40);  // at 100, 350, 600 and so on
}

TEST_CASE("synthetic: waves leave most of each period empty") {
  const Model model{{.objects = 50, .pattern = Pattern::waves, .elapse = 0}};
  const std::int64_t after_wave = run(model, 510).results.handled;
  CHECK(run(model, 600).results.handled == after_wave);
  CHECK(run(model, 610).results.handled >= after_wave + 50);
}

TEST_CASE("synthetic: a dwindling population ends with every event and byte received") {
  const auto results = run(Model{{.objects = 200,
                                  .message_bytes = 300,
                                  .mixed_messages = true,
                                  .locality = 30,
                                  .population = Population::dwindling}})
                           .results;
  CHECK(results.handled == results.spawned);
  CHECK(results.bytes_received == results.bytes_sent);
  CHECK(ratio(results.bytes_sent, results.spawned) == doctest::Approx(150).epsilon(0.03));
  CHECK(ratio(results.spawned_locally - 200, results.spawned - 200) ==
        doctest::Approx(0.3).epsilon(0.05).scale(0));
}

TEST_CASE("synthetic: a growing population levels off at sixteen lines an object") {
  const Model model{{.objects = 2,
                     .spawn = 2,
                     .pattern = Pattern::regular,
                     .population = Population::growing,
                     .elapse = 0}};
  const std::int64_t late =
      run(model, 110'000).results.handled - run(model, 100'000).results.handled;
  CHECK(ratio(late, 100) == doctest::Approx(2 * 16 * 1.5).epsilon(0.03));
}

TEST_CASE("synthetic: connectivity bounds the number of an object's peers") {
  const auto peers = [](synthetic::Connectivity connectivity) {
    const synthetic::Workload workload{
        {.objects = 1016, .connectivity = connectivity, .locality = 0}, example::Grain(0)};
    warpkit::Random random(1, 0);
    std::set<warpkit::LpId> seen;
    for (int i = 0; i < 20'000; ++i) seen.insert(workload.target(40, random));
    return seen.size();
  };
  CHECK(peers(synthetic::Connectivity::sparse) == 4);
  CHECK(peers(synthetic::Connectivity::heavy) == doctest::Approx(95).epsilon(0.06));
  CHECK(peers(synthetic::Connectivity::full) == 1000);
}

TEST_CASE("synthetic: the imbalanced distribution gives the first of four workers half") {
  const synthetic::Parameters parameters{.distribution = synthetic::Distribution::imbalanced};
  std::array<std::uint32_t, 4> objects{};
  for (warpkit::LpId id = 0; id < parameters.objects; ++id) {
    ++objects.at(synthetic::uneven_worker(parameters, id, 4));
  }
  CHECK(objects[0] == parameters.objects / 2);
  CHECK(objects[3] > 0);
}

TEST_CASE("synthetic: every layout and distribution gives the sequential result") {
  Model model{{.objects = 64, .message_bytes = 3, .mixed_messages = true, .state_bytes = 40}};
  models_test::check_layouts(model, 3000, all_of);

  model.parameters.distribution = synthetic::Distribution::random;
  warpkit::Options options;
  options.threads = 2;
  model.configure(options);
  CHECK(models_test::run_on(options, model, 3000).digest == run(model, 3000).digest);
}

TEST_CASE("synthetic: impossible parameters are refused by name") {
  const auto refused = models_test::check_refused<Model>;
  refused({.objects = 0}, "--lps");
  refused({.spawn = 0}, "--spawn");
  refused({.spawn = 1, .population = Population::growing}, "--spawn");
  refused({.message_bytes = 1'000'000}, "--message-bytes");
  refused({.locality = 101}, "--locality");
  refused({.elapse = -1}, "--elapse");
  refused({.objects = 1'000'000, .state_bytes = 1'000'000}, "--state-bytes");
}

}  // namespace synthetic_test
