// The `main` of a program that runs one model under the policies that `--choice` names.
#pragma once

#include <limits>
#include <string>

#include <CLI/CLI.hpp>

#include "common/program.hpp"

namespace bench {

/// What else a user could choose for a model: checkpoint::Reverse, and whatever needs a lookahead.
enum Offers : unsigned { nothing = 0, undo = 1, lookahead = 2 };

template <unsigned Offered, class Model>
example::Outcome simulate(const Model& model, example::Request request, const std::string& choice,
                          double least_delay) {
  using namespace warpkit;
  if (request.sequential) return example::simulate<sync::Sequential>(model, request);
  if (choice == "promise") request.options.least_delay = least_delay;
  if (choice == "default" || request.options.least_delay > 0)
    return example::simulate<>(model, request);
  if (choice == "None") return example::simulate<balance::None>(model, request);
  if (choice == "Full") return example::simulate<checkpoint::Full>(model, request);
  if (choice == "Periodic") return example::simulate<checkpoint::Periodic>(model, request);
  if constexpr ((Offered & undo) != 0) {
    if (choice == "Reverse") return example::simulate<checkpoint::Reverse>(model, request);
  }
  if constexpr ((Offered & lookahead) != 0) {
    request.options.lookahead = least_delay;
    if (choice == "Conservative") return example::simulate<sync::Conservative>(model, request);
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
  const example::Program program{"models", "Runs a model under one choice of policies.",
                                 std::numeric_limits<double>::infinity()};
  return example::with_command_line(
      argc, argv, program, add_all_flags, [&](example::Request request) {
        if (shuffle) {
          request.options.placement = [](warpkit::LpId id, std::uint32_t workers) {
            return warpkit::Random(0, id).integer(workers);
          };
        }
        if constexpr (!example::linting) {
          example::with_chosen(given, [&](const auto& model) {
            example::print(request, simulate<Offered>(model, request, choice, least_delay));
          });
        }
      });
}

}  // namespace bench
