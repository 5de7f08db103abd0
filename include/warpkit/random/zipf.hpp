// Zipf variates for any 64-bit number of ranks, in constant expected time and without a table.
//
// Rejection from a staircase: every rank of an octave [2^j, 2^(j+1)) gets the weight of its first.
// The octaves' weights are then a geometric series, and the rank within one is a uniform integer,
// so that no rank is out of reach, as it would be for the inversion of a double.
#pragma once

#include <bit>
#include <cstdint>

#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

std::uint64_t zipf_variate(auto& random, std::uint64_t n, double exponent) {
  const auto octaves = static_cast<std::uint64_t>(64 - std::countl_zero(n));
  // Away from the heaviest octave, each weighs e^-decay times the one before.
  const double decay = (exponent < 1 ? 1 - exponent : exponent - 1) * 0.6931471805599453;
  // A series that is nearly level is drawn as level, and its decay joins the test.
  const bool level = decay * static_cast<double>(octaves) < 1;
  while (true) {
    const std::uint64_t away =
        level ? random.integer(octaves)
              : static_cast<std::uint64_t>(random.exponential() / decay) % octaves;
    const std::uint64_t first = std::uint64_t{1} << (exponent < 1 ? octaves - 1 - away : away);
    const std::uint64_t beyond = random.integer(first);
    if (first + beyond > n) continue;
    const double fall = portable_log1p(static_cast<double>(beyond) / static_cast<double>(first));
    const double owed = level ? opaque(decay * static_cast<double>(away)) : 0;
    if (random.exponential() >= opaque(exponent * fall) + owed) return first + beyond;
  }
}

}  // namespace warpkit::detail
