#include "models.hpp"
#include "traffic/flags.hpp"

int papers::traffic_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    study.axis == "balance" ? vary_balance(model, study) : vary_unbounded(model, study);
  };
  return offer(argc, argv, program, traffic::Model{}, {"gvt", "hold", "balance"}, vary);
}
