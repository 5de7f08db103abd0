#include "compare/vary.hpp"
#include "phold/flags.hpp"

int comparing::phold_main(int argc, char** argv, const warpkit::program::About& program) {
  phold::Model model;
  const auto run = [&](Study& study) {
    if (model.parameters.state_bytes == 0)
      return vary(phold::BasicModel<phold::NoPadding>{model.parameters}, study);
    // The larger LP is another type, and is compiled only for the axis that its size bears on.
    if (study.axis != "checkpoint") throw warpkit::Error("--state-bytes needs --vary checkpoint.");
    vary<warpkit::Axis::checkpoint>(phold::BasicModel<phold::Padding>{model.parameters}, study);
  };
  return with_study(
      argc, argv, program, [&](CLI::App& app) { add_flags(app, model); }, run);
}
