#include "models.hpp"
#include "phold/flags.hpp"

int papers::phold_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    using namespace warpkit;
    if (study.axis == "checkpoint") {
      return comparing::run_each<sync::Optimistic, gvt::SinglePhase>(
          Among<checkpoint::Full>{}, phold::BasicModel<phold::Padding>{model.parameters}, study);
    }
    if (model.parameters.state_bytes > 0) throw Error("--state-bytes needs --vary checkpoint.");
    const phold::BasicModel<phold::NoPadding> plain{model.parameters};
    study.axis == "balance" ? vary_balance(plain, study) : vary_unbounded(plain, study);
  };
  return offer(argc, argv, program, phold::Model{}, {"gvt", "hold", "balance", "checkpoint"}, vary);
}
