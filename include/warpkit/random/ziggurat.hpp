// The tables of Marsaglia and Tsang, "The Ziggurat Method for Generating Random Variables".
//
// A falling density is covered by 256 stacked rectangles of equal area; the lowest also stands for
// the tail. A point of a layer that lies left of the next layer's edge is under the density, which
// settles 98% of the draws with one comparison.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <warpkit/random/arithmetic.hpp>

namespace warpkit::detail {

struct Ziggurat {
  static constexpr std::size_t layers = 256;

  /// A layer's width, divided by 2^53.
  std::array<double, layers> step{};
  /// The share of a layer that is surely under the density, times 2^32, rounded down.
  std::array<std::uint32_t, layers> inner{};
  /// Layer i lies between height[i] and height[i + 1].
  std::array<double, layers + 1> height{};
  /// Where the tail begins.
  double tail;

  /// `inverse` maps a height to the x at which the density has it.
  constexpr Ziggurat(double tail_start, double tail_height, double area, auto inverse)
      : tail(tail_start) {
    double edge = area / tail_height;
    double top = tail_height;
    for (std::size_t i = 0; i < layers; ++i) {
      const double next = i == 0 ? tail : i + 1 == layers ? 0 : inverse(top);
      step[i] = edge * 0x1p-53;
      inner[i] = static_cast<std::uint32_t>(next / edge * 0x1p32);
      height[i + 1] = top;
      edge = next;
      top = i + 2 < layers ? top + area / edge : 1;
    }
  }

  // The low 8 bits of a draw choose the layer and the high 53 the place in it. They share no bit,
  // as Doornik asks in "An Improved Ziggurat Method to Generate Normal Random Samples".
  static constexpr std::size_t layer(std::uint64_t bits) { return bits % layers; }

  [[nodiscard]] constexpr bool surely_inside(std::uint64_t bits) const {
    return bits >> 32 < inner[layer(bits)];
  }

  [[nodiscard]] constexpr double x(std::uint64_t bits) const {
    return opaque(static_cast<double>(bits >> 11) * step[layer(bits)]);
  }

  /// The height `share` of the way up the layer.
  [[nodiscard]] constexpr double y(std::uint64_t bits, double share) const {
    const std::size_t i = layer(bits);
    return height[i] + opaque(share * (height[i + 1] - height[i]));
  }
};

/// Under e^-x.
inline constexpr Ziggurat exponential_ziggurat(7.69711747013104972,
                                               portable_exp(-7.69711747013104972),
                                               0.003949659822581557,
                                               [](double y) { return -portable_log(y); });

/// Under e^(-x^2 / 2), for x >= 0.
inline constexpr Ziggurat normal_ziggurat(
    3.6541528853610088, portable_exp(-3.6541528853610088 * 3.6541528853610088 / 2),
    0.004928673233974655, [](double y) {
      const double square = -2 * portable_log(y);
      double root = 1;  // Newton's iteration, since std::sqrt is not constexpr
      for (int i = 0; i < 8; ++i) root = (root + square / root) / 2;
      return root;
    });

}  // namespace warpkit::detail
