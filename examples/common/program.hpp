// The `main` of a model program.
#pragma once

#include <cmath>
#include <limits>

#include <warpkit/warpkit.hpp>

#include "common/command_line.hpp"

namespace example {

/// `--end` in the model's kind of time.
template <class Time>
Time end_time(double end) {
  if constexpr (std::integral<Time>) {
    return end < 0x1p63 ? static_cast<Time>(std::ceil(end)) : std::numeric_limits<Time>::max();
  } else {
    return end;
  }
}

/// Calls `visit(model)`; or lets a model whose LP type depends on its flags choose that first.
void with_chosen(const auto& model, const auto& visit) {
  if constexpr (requires { model.choose(visit); }) {
    model.choose(visit);
  } else {
    visit(model);
  }
}

template <class... Policies, class Model>
Outcome simulate(const Model& model, const Request& request) {
  using Simulation = warpkit::Simulation<typename Model::Lps, Policies...>;
  warpkit::Options options = request.options;
  if constexpr (requires { model.configure(options); }) model.configure(options);
  Simulation simulation(options);
  model.build(simulation);
  const warpkit::Summary summary =
      simulation.run_until(end_time<typename Simulation::Time>(request.end));
  simulation.finish();
  const std::uint64_t digest = model.digest(simulation);
  return {summary, digest, figures(model.results(simulation))};
}

template <class Model>
int run(int argc, char** argv, const Program& program) {
  Model given;
  return with_command_line(
      argc, argv, program, [&](CLI::App& app) { add_flags(app, given); },
      [&](const Request& request) {
        with_chosen(given, [&](const auto& model) {
          print(request, request.sequential ? simulate<warpkit::sync::Sequential>(model, request)
                                            : simulate(model, request));
        });
      });
}

}  // namespace example
