// As primer.hpp, for the part that all programs share.
#pragma once

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "primer.hpp"

#ifdef __clang__
namespace primer {

inline int run(int argc, char** argv) {
  return warpkit::program::run<Lp>(argc, argv, {},
                                   [](auto& simulation) { simulation.add(1, Lp{}); });
}

}  // namespace primer
#endif
