#include "../models/fabric.hpp"
#include "models.hpp"

int papers::fabric_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) { run_plainly(model, study); };
  return offer(argc, argv, program, fabric::Model{}, {"balance"}, vary);
}
