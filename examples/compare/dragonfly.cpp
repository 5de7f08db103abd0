#include "compare/vary.hpp"
#include "dragonfly/flags.hpp"

int comparing::dragonfly_main(int argc, char** argv, const warpkit::program::About& program) {
  using namespace dragonfly;
  Model model{{.links = false}};  // with them there is little to roll back
  const auto run = [&](Study& study) {
    study.request.options.lookahead = static_cast<double>(terminal_link.flight.count());
    vary(model, study);
  };
  return with_study(
      argc, argv, program, [&](CLI::App& app) { add_flags(app, model); }, run);
}
