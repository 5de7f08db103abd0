// One invocation of `compare`: its flags, and the table and report that it fills. Nothing here
// depends on the model, so it is compiled once.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include <warpkit/compare.hpp>
#include <warpkit/observe/comparison.hpp>
#include <warpkit/program.hpp>

#include "common/linting.hpp"

namespace comparing {

struct Study {
  warpkit::program::About program;
  warpkit::program::Request request{};
  std::string axis{};
  std::string only{};
  std::string report{};
  std::vector<warpkit::observe::Contender> runs{};

  /// Prints a row of the table, or a line of JSON.
  void show(const warpkit::Trial& trial, warpkit::program::Figures figures,
            warpkit::observe::Statistics statistics);
};

/// A model that a program offers. `main` takes the whole command line.
struct Offer {
  warpkit::program::About program;
  int (*main)(int argc, char** argv, const warpkit::program::About& program);
};

/// Hands the command line to the model that it names.
int dispatch(int argc, char** argv, std::span<const Offer> offers);

/// Parses the command line, calls `body`, writes the report, and returns the exit status.
int with_study(int argc, char** argv, const warpkit::program::About& program,
               const std::function<void(CLI::App&)>& add_model_flags,
               const std::function<void(Study&)>& body,
               const std::vector<std::string>& axes = {"checkpoint", "gvt", "sync", "hold",
                                                       "cancellation"});

/// Runs the model under each of the policies, beside the `Fixed` ones.
template <class... Fixed, class Model>
void run_each([[maybe_unused]] auto policies, const Model& model, Study& study) {
  warpkit::program::Figures latest;
  warpkit::observe::Statistics statistics;
  warpkit::CompareOptions how{study.request.options, study.only, [&](const warpkit::Trial& trial) {
                                study.show(trial, latest, statistics);
                              }};
  if constexpr (requires { model.configure(how.options); }) model.configure(how.options);
  [[maybe_unused]] const auto run = [&]<class Simulation>(Simulation& simulation) {
    model.build(simulation);
    const warpkit::Summary summary = simulation.run_until(
        warpkit::program::time_as<typename Simulation::Time>(study.request.end));
    if constexpr (requires { simulation.observer().statistics(); })
      statistics = simulation.observer().statistics();
    latest = warpkit::detail::figures_of(model, simulation, summary);
    if constexpr (requires { simulation.observer().add_figures(latest); })
      simulation.observer().add_figures(latest);
    return model.digest(simulation);
  };
  if constexpr (!example::linting)
    warpkit::compare<typename Model::Lps, Fixed...>(policies, run, how);
}

}  // namespace comparing
