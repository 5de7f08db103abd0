#include "models.hpp"
#include "synthetic/flags.hpp"

int papers::synthetic_main(int argc, char** argv, const warpkit::program::About& program) {
  using namespace warpkit;
  synthetic::Model model;
  const auto run = [&](comparing::Study& study) {
    comparing::run_each(Among<sync::Optimistic, sync::Batched, sync::Window, sync::Speculative,
                              sync::Adaptive, sync::Adept, sync::TimeWarp>{},
                        model, study);
  };
  return comparing::with_study(argc, argv, program, [&](CLI::App& app) { add_flags(app, model); },
                               run, {"sync"});
}
