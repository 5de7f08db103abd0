// Runs an example model on several layouts. A Simulation type takes seconds to compile, so the
// helpers take the policies from the caller and add only sync::Sequential.
#pragma once

#include <cstdint>
#include <sstream>
#include <string>

#include <doctest/doctest.h>
#include <warpkit/warpkit.hpp>

namespace models_test {

template <class Model>
using Sequential = warpkit::Simulation<typename Model::Lps, warpkit::sync::Sequential>;

template <class Results>
struct Outcome {
  warpkit::Summary summary;
  std::uint64_t digest = 0;
  Results results;
  std::string printed;
};

/// Without an `end`, until no event is left.
template <class... Policies, class Model>
auto run_on(warpkit::Options options, const Model& model, auto... end) {
  std::ostringstream printed;
  options.output = &printed;
  warpkit::Simulation<typename Model::Lps, Policies...> simulation(options);
  model.build(simulation);
  warpkit::Summary summary;
  if constexpr (sizeof...(end) == 0) {
    summary = simulation.run();
  } else {
    summary = simulation.run_until(end...);
  }
  using Results = decltype(model.results(simulation));
  return Outcome<Results>{summary, model.digest(simulation), model.results(simulation),
                          printed.str()};
}

auto run(const auto& model, auto... end) {
  return run_on<warpkit::sync::Sequential>({}, model, end...);
}

/// Two threads, and the simulated transport with rollbacks, must both repeat the sequential run.
/// `summarise` picks the results to compare.
template <class... Policies>
void check_layouts(const auto& model, auto end, auto summarise) {
  const auto expected = run(model, end);
  REQUIRE(expected.summary.committed_events > 0);

  for (const bool simulated : {false, true}) {
    CAPTURE(simulated);
    warpkit::Options options;
    if (simulated) {
      options.transport = warpkit::transport::Simulated{.workers = 5};
      options.placement = warpkit::placement::RoundRobin{};
    } else {
      options.threads = 2;
    }
    const auto actual = run_on<Policies..., warpkit::balance::None>(options, model, end);
    CHECK(actual.digest == expected.digest);
    CHECK(actual.summary.committed_events == expected.summary.committed_events);
    CHECK(actual.printed == expected.printed);
    CHECK(summarise(actual.results) == summarise(expected.results));
    CHECK(actual.summary.remote_events > 0);
    if (simulated) CHECK(actual.summary.rollbacks > 0);
  }
}

/// The message with which `build` refuses these parameters must name the flag.
template <class Model>
void check_refused(const decltype(Model::parameters)& parameters, const char* flag) {
  Sequential<Model> simulation;
  CHECK_THROWS_WITH_AS(Model{parameters}.build(simulation), doctest::Contains(flag),
                       warpkit::Error);
}

}  // namespace models_test
