#include "models.hpp"
#include "rings/flags.hpp"
#include "supersteps.hpp"

int papers::rings_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    if (study.axis == "sync") return vary_strategy(model, study);
    comparing::run_each<Supersteps>(warpkit::Among<WatchedBsp>{}, model, study);
  };
  return offer(argc, argv, program, rings::Model{}, {"sync", "bsp"}, vary);
}
