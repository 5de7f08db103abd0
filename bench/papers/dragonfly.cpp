#include "dragonfly/flags.hpp"
#include "models.hpp"

int papers::dragonfly_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    study.axis == "balance" ? run_plainly(model, study) : vary_unbounded(model, study);
  };
  return offer(argc, argv, program, dragonfly::Model{{.links = false}}, {"gvt", "hold", "balance"},
               vary);
}
