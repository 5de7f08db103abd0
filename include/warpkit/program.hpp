// A model's whole `main` in one call: flags, a config file, ranks, progress, signals, snapshots,
// reports and the summary. It needs CLI11.
#pragma once
#include <warpkit/host/enter.inc>

#include <type_traits>
#include <utility>

#include <warpkit/check.hpp>
#include <warpkit/program/printing.hpp>
#include <warpkit/program/run_flags.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/warpkit.hpp>

namespace warpkit {

namespace detail {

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

}  // namespace detail

namespace program {

/// The one type that runs a model in every way that the flags can ask for.
template <class LpTypes>
using Simulation = warpkit::Simulation<LpTypes, detail::OptionalRecorder<>,
                                       typename detail::Config<LpTypes>::Sync, balance::Anywhere>;

/// The request's options, after the model's `configure`.
Options options_for(const auto& model, const Request& request) {
  Options options = request.options;
  if constexpr (requires { model.configure(options); }) model.configure(options);
  return options;
}

/// Finishes the LPs, and asks the model for its `digest` and `results`.
Outcome conclude(const auto& model, auto& simulation, Summary summary) {
  simulation.finish();
  Outcome outcome{std::move(summary)};
  if constexpr (requires { model.digest(simulation); }) outcome.digest = model.digest(simulation);
  outcome.figures = detail::figures_of(model, simulation, outcome.summary);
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

}  // namespace program

namespace detail {

template <class LpTypes>
concept SoundLps = std::same_as<CheckedConfig<Config<LpTypes>>, Config<LpTypes>>;

/// Such a model gets the message of `check_model` and no engine, so that no other errors follow.
template <class Model>
concept HasMistakes = requires {
  typename Model::Lps;
}
&&!SoundLps<typename Model::Lps>;

template <class Simulation, class Model>
void perform(const Model& model, const program::Request& request, const RunFlags<>& flags) {
  using Time = typename Simulation::Time;
  constexpr bool is_general = std::same_as<Simulation, program::Simulation<typename Model::Lps>>;
  const auto end = program::time_as<Time>(request.end);
  const auto save_every = program::time_as<Time>(flags.save_every);
  Simulation simulation(program::options_for(model, request));
  if constexpr (is_general) {
    using Default = Config<typename Model::Lps>;
    // Balancing keeps Time Warp throughout, if the LPs allow that.
    using Balanced =
        Config<typename Model::Lps,
               std::conditional_t<Default::speculates, sync::TimeWarp, sync::Automatic>,
               balance::Anywhere>;
    auto& engine = Access::engine(simulation);
    flags.balance ? engine.template behave_as<Balanced>() : engine.template behave_as<Default>();
  }
  flags.watch(simulation.observer());
  model.build(simulation);
  if (!flags.resume.empty()) resume(simulation, flags.resume);

  const auto advance = [&] {
    if constexpr (is_general) {
      if (flags.check) {
        if constexpr (Config<typename Model::Lps>::speculates) {
          const CheckResult result = check(simulation, end);
          RunFlags<>::print_verdict(result.not_compared);
          return result.summary;
        }
        throw Error(
            "--check tests rollbacks, but an LP of this model cannot be copied, so there "
            "are none.");
      }
    }
    if (flags.save.empty()) return simulation.run_until(end);
    return run_saving(simulation, end, save_every, flags.save,
                      flags.save_in_parts ? Saving::in_parts : Saving::one_file);
  };
  program::print(request, program::conclude(model, simulation, advance()));
  if constexpr (is_general) {
    if (request.speaks && flags.records())
      flags.write_documents(simulation.observer().recorder, request.command);
  }
}

/// A model that asks for it gets engines of its own for the two plain runs.
template <class Model>
void perform_as_fits(const Model& model, const program::Request& request, const RunFlags<>& flags) {
  using Lps = typename Model::Lps;
#ifndef __clang_analyzer__  // to which they are the same code again
  if constexpr (requires { requires Model::specialised; }) {
    using observe::ProgressLine;
    if (!flags.balance && !flags.check && !flags.records()) {
      if (request.options.sequential)
        return perform<Simulation<Lps, ProgressLine, sync::Sequential>>(model, request, flags);
      return perform<Simulation<Lps, ProgressLine>>(model, request, flags);
    }
  }
#endif
  perform<program::Simulation<Lps>>(model, request, flags);
}

/// For a model that another has chosen.
template <HasMistakes Model>
void perform_as_fits(const Model& /*model*/, const program::Request& /*request*/,
                     const RunFlags<>& /*flags*/) {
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
  RunFlags<> flags;
  const auto add_all_flags = [&](CLI::App& app) {
    flags.add_to(app);
    if constexpr (requires { given.add_flags(app); }) {
      given.add_flags(app);
    } else if constexpr (requires { add_flags(app, given); }) {
      add_flags(app, given);
    }
  };
  int signalled = 0;
  const int status =
      program::with_command_line(argc, argv, about, add_all_flags, [&](program::Request request) {
        flags.prepare(request);
        if constexpr (requires { given.prepare(request); }) given.prepare(std::as_const(request));
        program::with_chosen(given,
                             [&](const auto& model) { perform_as_fits(model, request, flags); });
        signalled = flags.announce_signal(request);
      });
  return status != 0 ? status : signalled;
}

template <HasMistakes Model>
int run_program(int /*argc*/, char** /*argv*/, const program::About& /*about*/, Model /*given*/) {
  using Given = Config<typename Model::Lps>;
  check_model<Given>(typename Given::Model::Types{}, typename Given::Model::Kinds{});
  return 1;
}

}  // namespace detail

namespace program {

/// Runs a model: a struct with `Lps` and `build(simulation) const`, and perhaps `add_flags`,
/// `prepare`, `configure`, `results` and `digest`. Returns the exit status.
template <class Model>
int run(int argc, char** argv, const About& about = {}) {
  return detail::run_program(argc, argv, about, Model{});
}

/// The same, for a model that needs no more than `build(simulation)`.
template <class LpTypes, class Build>
int run(int argc, char** argv, const About& about, Build build) {
  return detail::run_program(argc, argv, about, detail::BuiltBy<LpTypes, Build>{std::move(build)});
}

}  // namespace program
}  // namespace warpkit

#include <warpkit/host/leave.inc>
