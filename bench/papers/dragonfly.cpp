#include "dragonfly/flags.hpp"
#include "models.hpp"

int papers::dragonfly_main(int argc, char** argv, const warpkit::program::About& program) {
  dragonfly::Model model{{.links = false}};  // as in the papers, nothing is promised
  const auto run = [&](comparing::Study& study) { vary_unbounded(model, study); };
  return comparing::with_study(argc, argv, program, [&](CLI::App& app) { add_flags(app, model); },
                               run, {"gvt", "hold"});
}
