#include <algorithm>

#include "compare/vary.hpp"
#include "dragonfly/flags.hpp"

int comparing::dragonfly_main(int argc, char** argv, const example::Program& program) {
  using namespace dragonfly;
  Model model;
  const auto run = [&](Study& study) {
    study.request.options.lookahead = static_cast<double>(
        std::min({terminal_link.flight, local_link.flight, global_link.flight}));
    vary(model, study);
  };
  return with_study(
      argc, argv, program, [&](CLI::App& app) { add_flags(app, model); }, run);
}
