#include "compare/vary.hpp"
#include "traffic/flags.hpp"

int comparing::traffic_main(int argc, char** argv, const warpkit::program::About& program) {
  traffic::Model model;
  const auto run = [&](Study& study) {
    if (model.parameters.lookahead > 0)
      study.request.options.lookahead = model.parameters.lookahead;
    vary(model, study);
  };
  return with_study(
      argc, argv, program, [&](CLI::App& app) { add_flags(app, model); }, run);
}
