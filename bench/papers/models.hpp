// `compare` with the models and policies of the papers' experiments.
#pragma once

#include <string>
#include <vector>

#include "compare/study.hpp"
#include "lag.hpp"

namespace papers {

using Main = int(int argc, char** argv, const warpkit::program::About& program);
Main phold_main, traffic_main, dragonfly_main, synthetic_main, rings_main, torus_main, trains_main,
    epidemic_main, fabric_main;

/// `vary(model, study)` runs the policies of `study.axis`, which is one of `axes`.
int offer(int argc, char** argv, const warpkit::program::About& program, auto model,
          const std::vector<std::string>& axes, const auto& vary) {
  return comparing::with_study(
      argc, argv, program, [&](CLI::App& app) { add_flags(app, model); },
      [&](comparing::Study& study) { vary(model, study); }, axes);
}

/// Mikida and Kale put no bound on optimism.
void vary_unbounded(const auto& model, comparing::Study& study) {
  using namespace warpkit;
  if (study.axis == "gvt")
    return comparing::run_each<sync::Optimistic, Lag>(every<Axis::gvt>, model, study);
  comparing::run_each<sync::Optimistic, gvt::Bucketed>(
      Among<hold::Fixed, hold::UntilDue, hold::Adaptive>{}, model, study);
}

/// POSE's strategies under its own GVT, and the default beside them.
void vary_strategy(const auto& model, comparing::Study& study) {
  using namespace warpkit;
  comparing::run_each<gvt::SinglePhase>(
      Among<sync::Optimistic, sync::Batched, sync::Throttled, sync::Speculative, sync::Adaptive,
            sync::Adept, sync::TimeWarp>{},
      model, study);
}

void vary_balance(const auto& model, comparing::Study& study) {
  using namespace warpkit::balance;
  comparing::run_each(warpkit::Among<None, Work, VirtualTime, Speculation, Backlog>{}, model,
                      study);
}

/// The defaults, on the layout that was asked for.
void run_plainly(const auto& model, comparing::Study& study) {
  comparing::run_each(warpkit::Among<warpkit::balance::None>{}, model, study);
}

}  // namespace papers
