#include "models.hpp"
#include "phold/flags.hpp"

int papers::phold_main(int argc, char** argv, const warpkit::program::About& program) {
  using namespace warpkit;
  phold::Model model;
  const auto run = [&](comparing::Study& study) {
    if (model.parameters.state_bytes > 0) throw Error("no experiment takes --state-bytes.");
    const phold::BasicModel<phold::NoPadding> plain{model.parameters};
    if (study.axis == "balance") return comparing::run_each(every<Axis::balance>, plain, study);
    if (study.axis == "sync") return comparing::run_each(Among<sync::Bsp>{}, plain, study);
    vary_unbounded(plain, study);
  };
  return comparing::with_study(argc, argv, program, [&](CLI::App& app) { add_flags(app, model); },
                               run, {"gvt", "hold", "sync", "balance"});
}
