// `compare` with the policies of the papers' experiments. Mikida and Kale put no bound on optimism,
// so their GVT algorithms and holding run under sync::Optimistic and not under the default.
#pragma once

#include "compare/study.hpp"

namespace papers {

int phold_main(int argc, char** argv, const warpkit::program::About& program);
int traffic_main(int argc, char** argv, const warpkit::program::About& program);
int dragonfly_main(int argc, char** argv, const warpkit::program::About& program);
int synthetic_main(int argc, char** argv, const warpkit::program::About& program);

void vary_unbounded(const auto& model, comparing::Study& study) {
  using namespace warpkit;
  if (study.axis == "gvt") {
    comparing::run_each<sync::Optimistic>(Among<gvt::Blocking, gvt::Mattern, gvt::Bucketed>{},
                                          model, study);
  } else {
    comparing::run_each<sync::Optimistic, gvt::Bucketed>(Among<hold::None, hold::Fixed>{}, model,
                                                         study);
  }
}

}  // namespace papers
