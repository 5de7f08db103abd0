// A model's whole `main` in one call: flags, a config file, ranks, progress, signals, snapshots,
// reports and the summary. It needs CLI11.
#pragma once
#include <warpkit/host/enter.inc>

#include <type_traits>
#include <utility>

#include <warpkit/host/once.hpp>
#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/program/shell.ipp>  // first, since it decides what is optimized
#elif !defined(WARPKIT_DETAIL_LEAN) || !__has_include(<CLI/CLI.hpp>)
// warpkit::compiled leaves these out, since they would take longer to compile than the model.
#include <CLI/CLI.hpp>

#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/stop_on_signal.hpp>
#endif

#include <warpkit/check.hpp>
#include <warpkit/program/command_line.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/warpkit.hpp>

namespace warpkit::detail {

program::Figures figures_of([[maybe_unused]] const auto& model, [[maybe_unused]] auto& simulation,
                            [[maybe_unused]] const Summary& summary) {
  if constexpr (requires { model.results(simulation, summary); }) {
    return model.results(simulation, summary);
  } else if constexpr (requires { program::Figures(model.results(simulation)); }) {
    return model.results(simulation);
  } else if constexpr (requires { model.results(simulation); }) {
    return figures(model.results(simulation));
  } else {
    return {};
  }
}

void add_results(const auto& model, auto& simulation, program::Outcome& outcome) {
  if constexpr (requires { model.digest(simulation); }) outcome.digest = model.digest(simulation);
  outcome.figures = figures_of(model, simulation, outcome.summary);
}

}  // namespace warpkit::detail

namespace warpkit::program {

/// The Simulation that a program's model gets. This one type serves every combination of flags.
template <class LpTypes>
using Simulation = warpkit::Simulation<LpTypes, detail::OptionalRecorder,
                                       typename detail::Config<LpTypes>::Sync, balance::Anywhere>;

/// The request's options, after the model's `configure`.
Options options_for(const auto& model, const Request& request) {
  Options options = request.options;
  if constexpr (requires { model.configure(options); }) model.configure(options);
  return options;
}

/// Collective. Finishes the LPs, and asks the model for its `digest` and `results`. Throws what
/// `Simulation::finish` or those two throw.
Outcome conclude(const auto& model, auto& simulation, Summary summary) {
  simulation.finish();
  Outcome outcome{std::move(summary)};
  detail::add_results(model, simulation, outcome);
  return outcome;
}

/// Calls `visit(model)`; or lets a model whose LP types depend on its flags `choose` another.
void with_chosen(const auto& model, const auto& visit) {
  if constexpr (requires { model.choose(visit); }) {
    model.choose(visit);
  } else {
    visit(model);
  }
}

}  // namespace warpkit::program

namespace warpkit::detail {

template <class LpTypes>
concept SoundLps = std::same_as<CheckedConfig<Config<LpTypes>>, Config<LpTypes>>;

/// A model whose LP types break a rule. Only `check_model` is compiled for it, so that no other
/// compiler errors follow that message.
template <class Model>
concept HasMistakes = requires {
  typename Model::Lps;
}
&&!SoundLps<typename Model::Lps>;

template <class Model>
[[gnu::cold]] void perform(const Model& model, const program::Request& request,
                           const RunFlags& flags) {
  using Lps = typename Model::Lps;
  using Default = Config<Lps>;
  // Balancing keeps Time Warp throughout, if the LPs allow that.
  using Balanced =
      Config<Lps, std::conditional_t<Default::speculates, sync::TimeWarp, sync::Automatic>,
             balance::Anywhere>;
  using Time = typename program::Simulation<Lps>::Time;
  const auto end = program::time_as<Time>(request.end);
  const auto save_every = program::time_as<Time>(flags.save_every);
  program::Simulation<Lps> simulation(program::options_for(model, request));
  using Typed = KernelFor<Lps, OptionalRecorder, typename Default::Sync, balance::Anywhere>;
  Engine& engine = engine_of(simulation);
  engine.behave_as(flags.balance ? facts_of<Balanced>() : facts_of<Default>());
  flags.watch(simulation.observer());
  model.build(simulation);
  if (!flags.resume.empty()) resume(simulation, flags.resume);

  if (flags.check) {
    if constexpr (Default::speculates) {
      print_verdict_of_check(run_checked<Typed, checkpoint::Full>(engine, end));
    } else {
      throw_error(
          "--check tests rollbacks, but an LP of this model cannot be copied, so there are none.");
    }
  } else if (flags.save.empty()) {
    require_runnable(engine, bits_of(end));
    engine.run_until(stamp_of(end));
  } else {
    snapshot::run_saving(engine, bits_of(end), stamp_of(end), bits_of(save_every),
                         snapshot::saving<Typed>(flags.save, flags.save_in_parts));
  }
  simulation.finish();
  flags.write_results(request, engine.summary(), simulation.observer(),
                      [&](program::Outcome& outcome) { add_results(model, simulation, outcome); });
}

template <HasMistakes Model>
void perform(const Model& /*model*/, const program::Request& /*request*/,
             const RunFlags& /*flags*/) {
  using Given = Config<typename Model::Lps>;
  check_model<Given>(typename Given::Model::Types{}, typename Given::Model::Kinds{});
}

template <class LpTypes, class Build>
struct BuiltBy {
  using Lps = LpTypes;
  Build build;
};

template <class Model>
int run_program(int argc, char** argv, const program::About& about, Model given) {
  const auto add_model_flags = [&]([[maybe_unused]] CLI::App& app) {
    if constexpr (requires { given.add_flags(app); }) {
      given.add_flags(app);
    } else if constexpr (requires { add_flags(app, given); }) {
      add_flags(app, given);
    }
  };
  const auto body = [&](const program::Request& request, const RunFlags& flags) {
    if constexpr (requires { given.prepare(request); }) given.prepare(request);
    program::with_chosen(given, [&](const auto& model) { perform(model, request, flags); });
  };
  return with_run_flags(argc, argv, about, add_model_flags, body);
}

/// The same as `perform` does for it, with a shorter backtrace.
template <HasMistakes Model>
int run_program(int /*argc*/, char** /*argv*/, const program::About& /*about*/, Model /*given*/) {
  using Given = Config<typename Model::Lps>;
  check_model<Given>(typename Given::Model::Types{}, typename Given::Model::Kinds{});
  return 1;
}

}  // namespace warpkit::detail

namespace warpkit::program {

/// Collective. Parses the command line, runs a model and prints its results. The model is a struct
/// with `Lps` and `build(simulation) const`, and perhaps `add_flags`, `prepare`, `configure`,
/// `results`, `digest` and `choose`. Returns the exit status: a std::exception from the flags or
/// the run is printed once, and not passed on.
template <class Model>
int run(int argc, char** argv, const About& about = {}) {
  return detail::run_program(argc, argv, about, Model{});
}

/// The same, for a model that needs no more than `build(simulation)`.
template <class LpTypes, class Build>
int run(int argc, char** argv, const About& about, Build build) {
  return detail::run_program(argc, argv, about, detail::BuiltBy<LpTypes, Build>{std::move(build)});
}

}  // namespace warpkit::program

#include <warpkit/host/leave.inc>
