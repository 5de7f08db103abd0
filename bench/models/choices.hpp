// The `main` of a program that runs one model under the policies that `--choice` names.
#pragma once

#include <limits>
#include <string>

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "common/linting.hpp"

namespace bench {

template <class... Policies, class Model>
warpkit::program::Outcome run_under(const Model& model, const warpkit::program::Request& request) {
  using namespace warpkit::program;
  using Engine = warpkit::Simulation<typename Model::Lps, Policies...>;
  Engine simulation(options_for(model, request));
  model.build(simulation);
  return conclude(model, simulation,
                  simulation.run_until(time_as<typename Engine::Time>(request.end)));
}

/// What else a user could choose for a model: checkpoint::Reverse, and whatever needs a lookahead.
enum Offers : unsigned { nothing = 0, undo = 1, lookahead = 2 };

template <unsigned Offered, class Model>
warpkit::program::Outcome simulate(const Model& model, warpkit::program::Request request,
                                   const std::string& choice, double least_delay) {
  using namespace warpkit;
  if (request.options.sequential) return run_under<sync::Sequential>(model, request);
  if (choice == "promise") request.options.least_delay = least_delay;
  if (choice == "default" || request.options.least_delay > 0) return run_under<>(model, request);
  if (choice == "None") return run_under<balance::None>(model, request);
  if (choice == "Full") return run_under<checkpoint::Full>(model, request);
  if (choice == "Periodic") return run_under<checkpoint::Periodic>(model, request);
  if constexpr ((Offered & undo) != 0) {
    if (choice == "Reverse") return run_under<checkpoint::Reverse>(model, request);
  }
  if constexpr ((Offered & lookahead) != 0) {
    request.options.lookahead = least_delay;
    if (choice == "Conservative") return run_under<sync::Conservative>(model, request);
  }
  throw Error("this model does not offer the choice '" + choice + "'.");
}

/// `least_delay` holds for the model's default flags.
template <class Model, unsigned Offered = nothing>
int run(int argc, char** argv, double least_delay = 0) {
  Model given;
  std::string choice = "default";
  bool shuffle = false;
  const auto add_all_flags = [&](CLI::App& app) {
    app.add_option("--choice", choice,
                   "default, promise, None, Full, Periodic, Reverse or Conservative");
    app.add_flag("--shuffle", shuffle,
                 "Start the LPs on the workers as if their ids were shuffled");
    add_flags(app, given);
  };
  const warpkit::program::About program{"models", "Runs a model under one choice of policies.",
                                        std::numeric_limits<double>::infinity()};
  return warpkit::program::with_command_line(
      argc, argv, program, add_all_flags, [&](warpkit::program::Request request) {
        if (shuffle) {
          request.options.placement = [](warpkit::LpId id, std::uint32_t workers) {
            return warpkit::Random(0, id).integer(workers);
          };
        }
        if constexpr (!example::linting) {
          warpkit::program::with_chosen(given, [&](const auto& model) {
            warpkit::program::print(request,
                                    simulate<Offered>(model, request, choice, least_delay));
          });
        }
      });
}

}  // namespace bench
