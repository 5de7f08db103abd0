// A small model for the precompiled headers. Clang then instantiates and compiles, once, the part
// of an engine that all models share. GCC would do so again in every file.
#pragma once

#include <warpkit/warpkit.hpp>

#ifdef __clang__
namespace primer {

struct Lp {
  using Events = warpkit::Events<int>;
  int total = 0;

  void handle(int value, auto& lp) { lp.send(lp.id(), 1.0, total += value); }
};

inline int simulate() {
  warpkit::Simulation<Lp> simulation;
  simulation.add(1, Lp{});
  simulation.run_until(1);
  simulation.finish();
  return simulation.reduce(0, &Lp::total);
}

}  // namespace primer
#endif
