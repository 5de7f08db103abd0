// The shape of a k-ary n-dimensional torus, its routes, and the time that its links take.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>

namespace torus {

using namespace std::chrono_literals;
using Picoseconds = std::chrono::duration<std::int64_t, std::pico>;

inline constexpr std::uint32_t max_dimensions = 6;
inline constexpr std::uint32_t max_nodes = 1U << 18U;
inline constexpr std::uint32_t max_message_bytes = 1U << 30U;
/// In nanoseconds; about a hundredth of what Picoseconds can hold.
inline constexpr double max_span = 1e14;

inline Picoseconds picoseconds(double nanoseconds) {
  return Picoseconds(std::llround(nanoseconds * 1000));
}
inline double nanoseconds(Picoseconds time) { return static_cast<double>(time.count()) / 1000; }

/// Port 2d leads up dimension d, port 2d + 1 down; the last one joins a router to its own node.
using Port = std::uint8_t;
inline constexpr Port local_port = 2 * max_dimensions;

/// A node's number is its coordinates as digits in base `radix`, dimension 0 lowest.
struct Topology {
  std::uint32_t radix = 2;
  std::uint32_t dimensions = 1;

  [[nodiscard]] std::uint32_t nodes() const { return stride(dimensions); }
  [[nodiscard]] std::uint32_t links() const { return 2 * dimensions * nodes(); }

  [[nodiscard]] std::uint32_t hops(std::uint32_t from, std::uint32_t to) const {
    std::uint32_t total = 0;
    for (; from != to; from /= radix, to /= radix) {
      const std::uint32_t up = steps_up(from, to);
      total += std::min(up, radix - up);
    }
    return total;
  }

  /// Dimension order, the short way round. Half-way ties split by parity to load both ways alike.
  [[nodiscard]] Port route(std::uint32_t from, std::uint32_t to) const {
    for (std::uint32_t port = 0; from != to; port += 2, from /= radix, to /= radix) {
      const std::uint32_t up = steps_up(from, to);
      if (up == 0) continue;
      const bool down = 2 * up == radix ? from % 2 == 1 : 2 * up > radix;
      return static_cast<Port>(down ? port + 1 : port);
    }
    return local_port;
  }

  /// Whether the link closes its ring, between coordinates radix - 1 and 0.
  [[nodiscard]] bool wraps(std::uint32_t node, Port port) const {
    return node / stride(port / 2U) % radix == (port % 2 == 0 ? radix - 1 : 0);
  }

  [[nodiscard]] std::uint32_t neighbor(std::uint32_t node, Port port) const {
    const bool wrap = wraps(node, port);
    const std::uint32_t step = stride(port / 2U) * (wrap ? radix - 1 : 1);
    return (port % 2 == 0) != wrap ? node + step : node - step;
  }

  [[nodiscard]] static Port opposite(Port port) { return static_cast<Port>(port ^ 1U); }

 private:
  [[nodiscard]] std::uint32_t steps_up(std::uint32_t from, std::uint32_t to) const {
    return (to % radix + radix - from % radix) % radix;
  }

  [[nodiscard]] std::uint32_t stride(std::uint32_t dimension) const {
    std::uint32_t power = 1;
    for (std::uint32_t d = 0; d < dimension; ++d) power *= radix;
    return power;
  }
};

struct Links {
  Picoseconds hop_latency{};
  double bandwidth = 1;  ///< bytes per nanosecond; may be infinite
  std::uint32_t packet_bytes = 1;

  /// An empty message still takes a packet.
  [[nodiscard]] std::uint32_t packets(std::uint32_t bytes) const {
    return std::max(1U, (bytes + packet_bytes - 1) / packet_bytes);
  }

  [[nodiscard]] Picoseconds packet_time(std::uint32_t bytes) const {
    return picoseconds(bytes / bandwidth);
  }

  /// Rounded packet by packet, so that both fidelities agree to the picosecond on an idle network.
  [[nodiscard]] Picoseconds message_time(std::uint32_t bytes) const {
    return bytes / packet_bytes * packet_time(packet_bytes) + packet_time(bytes % packet_bytes);
  }
};

}  // namespace torus
