#include "models.hpp"
#include "synthetic/flags.hpp"

int papers::synthetic_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    study.axis == "balance" ? run_plainly(model, study) : vary_strategy(model, study);
  };
  return offer(argc, argv, program, synthetic::Model{}, {"sync", "balance"}, vary);
}
