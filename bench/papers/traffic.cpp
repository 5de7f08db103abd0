#include "models.hpp"
#include "traffic/flags.hpp"

int papers::traffic_main(int argc, char** argv, const warpkit::program::About& program) {
  using namespace warpkit;
  traffic::Model model;
  const auto run = [&](comparing::Study& study) {
    if (study.axis == "balance") return comparing::run_each(every<Axis::balance>, model, study);
    vary_unbounded(model, study);
  };
  return comparing::with_study(argc, argv, program, [&](CLI::App& app) { add_flags(app, model); },
                               run, {"gvt", "hold", "balance"});
}
