// The shapes of network that can carry a schedule: who is wired to whom, and which way a packet
// goes. Each is the smallest of its kind that has a place for every rank.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "dragonfly/network.hpp"
#include "torus/router.hpp"

namespace goal {

using torus::Port;
using torus::Way;

/// A port of a router; or with `is_host`, a host.
struct Socket {
  std::uint32_t node = 0;
  Port port = 0;
  bool is_host = false;
};

/// What a router knows when it chooses. `load` is asked only of an adaptive one: the packets that
/// wait for a port or have yet to leave the buffers behind it, and one more if it is sending.
template <class Load>
struct Junction {
  std::uint32_t node;
  std::uint32_t destination;
  Port from;
  std::uint8_t channel;
  bool adapts;
  Load load;
};

constexpr Way way(std::uint32_t port, std::uint32_t channel) {
  return {static_cast<Port>(port), static_cast<std::uint8_t>(channel)};
}

constexpr std::uint64_t power(std::uint64_t base, std::uint32_t exponent) {
  std::uint64_t result = 1;
  for (; exponent > 0; --exponent) result *= base;
  return result;
}

class TorusShape {
 public:
  TorusShape(std::uint32_t hosts, std::uint32_t dimensions) : shape_{2, dimensions} {
    while (power(shape_.radix, dimensions) < hosts) ++shape_.radix;
  }

  [[nodiscard]] std::uint32_t routers() const { return shape_.nodes(); }
  [[nodiscard]] static std::uint32_t ports() { return torus::local_port + 1; }
  [[nodiscard]] std::uint32_t diameter() const { return shape_.dimensions * (shape_.radix / 2); }
  [[nodiscard]] static Socket attachment(std::uint32_t host) { return {host, torus::local_port}; }

  [[nodiscard]] Socket behind(std::uint32_t node, Port port) const {
    if (port == torus::local_port) return {node, 0, true};
    return {shape_.neighbor(node, port), torus::Topology::opposite(port)};
  }

  /// Dimension order, on channel 0 until a ring's closing link is passed and else on 1. An adaptive
  /// router takes any idle link that leads nearer, on channel 2, for which no packet ever waits
  /// (Duato, "A New Theory of Deadlock-Free Adaptive Routing in Wormhole Networks").
  [[nodiscard]] Way route(const auto& at) const {
    std::optional<Way> escape;
    for (std::uint32_t dimension = 0, stride = 1; dimension < shape_.dimensions;
         ++dimension, stride *= shape_.radix) {
      const std::uint32_t here = at.node / stride % shape_.radix;
      const std::uint32_t there = at.destination / stride % shape_.radix;
      if (here == there) continue;
      const Port port = shape_.route(here * stride, there * stride);
      if (at.adapts && at.load(port) == 0) return {port, 2};
      if (!escape) escape = way(port, (port % 2 == 0) == (there < here) ? 0 : 1);
    }
    return escape.value_or(Way{torus::local_port, 0});
  }

 private:
  torus::Topology shape_;
};

/// Balanced: a router has h hosts and h global links, and a group 2h routers.
class DragonflyShape {
 public:
  explicit DragonflyShape(std::uint32_t hosts) : shape_(sized(1)) {
    while (shape_.terminals() < hosts) shape_ = sized(++h_);
  }

  [[nodiscard]] std::uint32_t routers() const { return shape_.routers(); }
  [[nodiscard]] std::uint32_t ports() const { return shape_.ports(); }
  [[nodiscard]] static std::uint32_t diameter() { return 3; }

  [[nodiscard]] Socket attachment(std::uint32_t host) const {
    return {host / h_, static_cast<Port>(shape_.port_of(shape_.address(host)))};
  }

  [[nodiscard]] Socket behind(std::uint32_t node, Port port) const {
    const dragonfly::Address at = shape_.address(node * h_);
    const std::uint32_t peer = shape_.peer(at, port);
    if (peer >= routers()) return {peer - routers(), 0, true};
    return {peer, static_cast<Port>(shape_.is_global(port) ? 5 * h_ - 1 - port : at.router)};
  }

  /// The channel counts the global links behind a packet. An adaptive first router sends it over an
  /// own global link if that has under half the load (after Singh, "Load-Balanced Routing in
  /// Interconnection Networks").
  [[nodiscard]] Way route(const auto& at) const {
    const dragonfly::Address here = shape_.address(at.node * h_);
    const dragonfly::Address there = shape_.address(at.destination);
    const std::uint32_t channel = at.channel + (shape_.is_global(at.from) ? 1U : 0U);
    std::uint32_t best = shape_.exit(here, {there, there.group}, channel);
    if (at.adapts && at.from >= 3 * h_ && here.group != there.group) {
      std::uint32_t least = at.load(best);
      for (std::uint32_t port = 2 * h_; port < 3 * h_; ++port) {
        if (const std::uint32_t load = 2 * at.load(port) + 1; load < least)
          std::tie(best, least) = std::pair(port, load);
      }
    }
    return way(best, channel);
  }

 private:
  static dragonfly::Network sized(std::uint32_t h) { return dragonfly::Network({2 * h, h, h}); }

  std::uint32_t h_ = 1;
  dragonfly::Network shape_;
};

/// A k-ary n-tree (Petrini and Vanneschi, "k-ary n-trees: High Performance Networks for Massively
/// Parallel Architectures"). A switch's first k ports lead down, and the others up.
class FatTreeShape {
 public:
  FatTreeShape(std::uint32_t hosts, std::uint32_t k) : k_(k) {
    while (power(k, levels_) < hosts) ++levels_;
    width_ = stride(levels_ - 1);
  }

  [[nodiscard]] std::uint32_t routers() const { return levels_ * width_; }
  [[nodiscard]] std::uint32_t ports() const { return 2 * k_; }
  [[nodiscard]] std::uint32_t diameter() const { return 2 * (levels_ - 1); }

  [[nodiscard]] Socket attachment(std::uint32_t host) const {
    return {host / k_, static_cast<Port>(host % k_)};
  }

  [[nodiscard]] Socket behind(std::uint32_t node, Port port) const {
    const bool up = port >= k_;
    if (!up && node < width_) return {node * k_ + port, 0, true};
    const std::uint32_t step = stride(node / width_ - (up ? 0 : 1));
    const std::uint32_t digit = node % width_ / step % k_;
    const std::uint32_t beside = node - digit * step + port % k_ * step;
    return {up ? beside + width_ : beside - width_, static_cast<Port>(up ? digit : k_ + digit)};
  }

  /// Up by the destination's digits, or by the least load, and then the one way down.
  [[nodiscard]] Way route(const auto& at) const {
    const std::uint32_t step = stride(at.node / width_);
    const std::uint32_t digit = at.destination / step % k_;
    if (at.node % width_ / step == at.destination / k_ / step) return way(digit, 0);
    std::uint32_t best = k_ + digit;
    for (std::uint32_t port = k_; at.adapts && port < 2 * k_; ++port) {
      if (at.load(port) < at.load(best)) best = port;
    }
    return way(best, 0);
  }

 private:
  [[nodiscard]] std::uint32_t stride(std::uint32_t level) const {
    return static_cast<std::uint32_t>(power(k_, level));
  }

  std::uint32_t k_;
  std::uint32_t levels_ = 1;
  std::uint32_t width_ = 1;  ///< switches in a level
};

}  // namespace goal
