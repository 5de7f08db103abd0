// The `main` of a model program.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include <warpkit/check.hpp>
#include <warpkit/observe/recorder.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/warpkit.hpp>

#include "common/command_line.hpp"
#include "common/linting.hpp"
#include "common/run_flags.hpp"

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

warpkit::Options options_for(const auto& model, const Request& request) {
  warpkit::Options options = request.options;
  if constexpr (requires { model.configure(options); }) model.configure(options);
  return options;
}

Outcome conclude(const auto& model, auto& simulation, const warpkit::Summary& summary) {
  simulation.finish();
  const std::uint64_t digest = model.digest(simulation);
  return {summary, digest, figures(model.results(simulation))};
}

/// One plain run.
template <class... Policies, class Model>
Outcome simulate(const Model& model, const Request& request) {
  using Simulation = warpkit::Simulation<typename Model::Lps, Policies...>;
  Simulation simulation(options_for(model, request));
  model.build(simulation);
  return conclude(model, simulation,
                  simulation.run_until(end_time<typename Simulation::Time>(request.end)));
}

/// One run as the flags ask, with its output.
template <class Observer, class... Policies, class Model>
void perform(const Model& model, const Request& request, const RunFlags& flags) {
  using Simulation = warpkit::Simulation<typename Model::Lps, Observer, Policies...>;
  using Time = typename Simulation::Time;
  constexpr bool records = std::same_as<Observer, warpkit::observe::Recorder>;
  Simulation simulation(options_for(model, request));
  watch(simulation.observer(), flags);
  model.build(simulation);
  if (!flags.resume.empty()) warpkit::resume(simulation, flags.resume);

  const Time end = end_time<Time>(request.end);
  const auto advance = [&] {
    if constexpr (!records && (std::same_as<Policies, warpkit::sync::Sequential> || ...)) {
      if (flags.check) {
        const warpkit::CheckResult result = warpkit::check(simulation, end);
        print_verdict(result.not_compared);
        return result.summary;
      }
    }
    if (flags.save.empty()) return simulation.run_until(end);
    return warpkit::run_saving(simulation, end, end_time<Time>(flags.save_every), flags.save);
  };
  print(request, conclude(model, simulation, advance()));
  if constexpr (records) {
    if (request.speaks) write_documents(simulation.observer(), flags, request.command);
  }
}

/// Each simulation type takes seconds to compile, so `--balance` has only one, which records.
void choose_policies(const auto& model, const Request& request, const RunFlags& flags) {
  using warpkit::observe::ProgressLine;
  using warpkit::observe::Recorder;
  using warpkit::sync::Sequential;
  if constexpr (!linting) {
    if (flags.balance) return perform<Recorder, warpkit::balance::Anywhere>(model, request, flags);
    if (request.sequential && flags.records())
      return perform<Recorder, Sequential>(model, request, flags);
    if (request.sequential) return perform<ProgressLine, Sequential>(model, request, flags);
    if (flags.records()) return perform<Recorder>(model, request, flags);
  }
  perform<ProgressLine>(model, request, flags);
}

template <class Model>
int run(int argc, char** argv, const Program& program) {
  Model given;
  RunFlags flags;
  const auto add_all_flags = [&](CLI::App& app) {
    add_run_flags(app, flags);
    add_flags(app, given);
  };
  int signalled = 0;
  const int status = with_command_line(argc, argv, program, add_all_flags, [&](Request request) {
    prepare(request, flags);
    with_chosen(given, [&](const auto& model) { choose_policies(model, request, flags); });
    signalled = announce_signal(program, request, flags);
  });
  return status != 0 ? status : signalled;
}

}  // namespace example
