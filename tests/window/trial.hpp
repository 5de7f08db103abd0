// The trials of the windows' sweeps: a third promise a lookahead, a third have one that must be
// guessed, and the rest may have none.
#pragma once

#include "policies/sweep.hpp"

namespace support {

inline fuzz::Trial window_trial(std::uint64_t seed) {
  const bool promises = seed % 3 == 0;
  fuzz::Trial trial = fuzz::make_trial(seed, promises || seed % 3 == 1, on_threads(seed % 5 == 0));
  if (promises) trial.options.least_delay = trial.shape.lookahead;
  // Without a lookahead, delays of 0 would end the guessing at once, and random ones keep it
  // failing.
  if (seed % 6 == 2) trial.shape.ties = 0;
  trial.options.speculate = seed % 13 != 4;
  if (seed % 7 == 0) trial.options.memory = std::size_t{3} << 20U;
  switches.reduces_workers = !trial.options.batching.mesh;
  Dice::made = seed;
  return trial;
}

}  // namespace support
