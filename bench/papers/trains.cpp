#include "trains.hpp"
#include "models.hpp"

int papers::trains_main(int argc, char** argv, const warpkit::program::About& program) {
  const auto vary = [](const auto& model, comparing::Study& study) {
    using namespace warpkit::sync;
    comparing::run_each(
        warpkit::Among<TimeWarp, Batched, Throttled, Speculative, Adaptive, Adept>{}, model, study);
  };
  return offer(argc, argv, program, trains::Model{}, {"sync"}, vary);
}
