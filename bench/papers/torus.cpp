#include "models.hpp"
#include "torus/flags.hpp"

int papers::torus_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    using namespace warpkit;
    comparing::run_each<gvt::SinglePhase>(Among<sync::Adept>{}, model, study);
  };
  return offer(argc, argv, program, torus::Model{}, {"sync"}, vary);
}
