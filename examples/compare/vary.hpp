// The models of `compare`. Each has a source file of its own, since each compiles every policy.
#pragma once

#include <warpkit/observe/counting.hpp>

#include "compare/study.hpp"

namespace comparing {

int phold_main(int argc, char** argv, const warpkit::program::About& program);
int traffic_main(int argc, char** argv, const warpkit::program::About& program);
int dragonfly_main(int argc, char** argv, const warpkit::program::About& program);

template <warpkit::Axis On>
void vary(const auto& model, Study& study) {
  run_each<warpkit::observe::Counting>(warpkit::every<On>, model, study);
}

void vary(const auto& model, Study& study) {
  using warpkit::Axis;
  if (study.axis == "checkpoint") return vary<Axis::checkpoint>(model, study);
  if (study.axis == "gvt") return vary<Axis::gvt>(model, study);
  if (study.axis == "sync") return vary<Axis::sync>(model, study);
  if (study.axis == "cancellation") return vary<Axis::cancellation>(model, study);
  vary<Axis::hold>(model, study);
}

}  // namespace comparing
