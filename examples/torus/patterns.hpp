// The six patterns of generated traffic in Wilmarth, "POSE: Scalable General-purpose Parallel
// Discrete Event Simulation", chapter 11.
#pragma once

#include <bit>
#include <cstdint>

#include <warpkit/warpkit.hpp>

#include "torus/topology.hpp"

namespace torus {

enum class Pattern : std::uint8_t { shift, ring, transpose, reversal, complement, uniform };
enum class Arrivals : std::uint8_t { deterministic, poisson };

/// These need a number of nodes that is a power of two.
inline bool permutes_bits(Pattern pattern) {
  return pattern == Pattern::transpose || pattern == Pattern::reversal ||
         pattern == Pattern::complement;
}

struct Traffic {
  Pattern pattern = Pattern::uniform;
  std::uint32_t shift = 1;
  Arrivals arrivals = Arrivals::poisson;
  Picoseconds interval{};
  std::uint32_t bytes = 0;

  [[nodiscard]] std::uint32_t destination(std::uint32_t source, std::uint32_t nodes,
                                          warpkit::Random& random) const {
    const auto bits = static_cast<std::uint32_t>(std::countr_zero(nodes));
    switch (pattern) {
      case Pattern::shift:
        return (source + shift) % nodes;
      case Pattern::ring:
        return (source + 1) % nodes;
      case Pattern::transpose:
        return (source >> (bits / 2) | source << (bits - bits / 2)) % nodes;
      case Pattern::reversal: {
        std::uint32_t reversed = 0;
        for (std::uint32_t bit = 0; bit < bits; ++bit)
          reversed = 2 * reversed + (source >> bit) % 2;
        return reversed;
      }
      case Pattern::complement:
        return nodes - 1 - source;
      case Pattern::uniform:
        break;
    }
    return (source + 1 + random.integer(nodes - 1)) % nodes;
  }

  [[nodiscard]] Picoseconds gap(warpkit::Random& random) const {
    if (arrivals == Arrivals::deterministic || interval == 0ns) return interval;
    return picoseconds(random.exponential(nanoseconds(interval)));
  }
};

}  // namespace torus
