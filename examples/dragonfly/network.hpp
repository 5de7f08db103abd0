// The Dragonfly's fixed part: its wiring, link timings, routes and traffic patterns.
// The topology is from Kim, Dally, Scott and Abts, "Technology-Driven, Highly-Scalable Dragonfly
// Topology"; the patterns from Mikida and Kale, "An Adaptive Non-Blocking GVT Algorithm".
#pragma once

#include <chrono>
#include <cstdint>

#include <warpkit/warpkit.hpp>

#include "common/grain.hpp"

namespace dragonfly {

using namespace std::chrono_literals;
using Picoseconds = std::chrono::duration<std::int64_t, std::pico>;

enum class Pattern : std::uint8_t { uniform, worst, transpose, neighbor };
enum class Routing : std::uint8_t { minimal, valiant };

struct Parameters {
  std::uint32_t routers_per_group = 8;
  std::uint32_t global_links = 4;  // per router
  std::uint32_t terminals = 4;     // per router
  Pattern pattern = Pattern::uniform;
  Routing routing = Routing::minimal;
  std::int64_t interval = 200;  // nanoseconds between a terminal's packets
  std::int64_t packets = 0;     // per terminal; 0 for no limit
  std::int32_t buffer = 64;     // chunks per virtual channel of each input
  double grain = 0;             // nanoseconds of work per event
  bool links = true;            // tell the engine about them
};

inline constexpr std::int64_t chunk_bytes = 32;
inline constexpr std::int64_t chunks_per_packet = 512 / chunk_bytes;
inline constexpr Picoseconds router_delay = 10ns;

/// A chunk's virtual channel is the number of global links behind it. Every route then climbs
/// local 0, global 0, local 1, global 1, local 2, so no cycle of full buffers can form.
inline constexpr std::uint32_t virtual_channels = 3;

struct Link {
  Picoseconds per_chunk;  // for which a chunk occupies the link
  Picoseconds flight;
};

inline constexpr Link terminal_link{Picoseconds(6095), 10ns};                   // 5.25 B/ns
inline constexpr Link local_link{Picoseconds(6095), 30ns};                      // 5.25 B/ns
inline constexpr Link global_link{Picoseconds(6809), 100ns};                    // 4.7 B/ns
inline constexpr Picoseconds least_stay = router_delay + local_link.per_chunk;  // in a router

struct Address {
  std::uint16_t group = 0;
  std::uint8_t router = 0;
  std::uint8_t terminal = 0;
  bool operator==(const Address&) const = default;
};

/// Chosen at the source, and the same for all the chunks of a packet, so they arrive in order.
struct Route {
  Address destination;
  std::uint16_t via = 0;  // the group to reach first
  bool operator==(const Route&) const = default;
};

/// Routers have the first LP ids and terminals the rest, both group by group. A router's ports are
/// the local ones (numbered as the routers they lead to), then the global ones, then its terminals.
class Network {
 public:
  explicit Network(const Parameters& parameters)
      : parameters_(parameters),
        grain_(parameters.grain),
        a_(parameters.routers_per_group),
        h_(parameters.global_links),
        p_(parameters.terminals) {}

  [[nodiscard]] const Parameters& parameters() const { return parameters_; }
  [[nodiscard]] const example::Grain& grain() const { return grain_; }
  [[nodiscard]] Picoseconds interval() const { return parameters_.interval * 1ns; }

  [[nodiscard]] std::uint32_t groups() const { return a_ * h_ + 1; }
  [[nodiscard]] std::uint32_t routers() const { return groups() * a_; }
  [[nodiscard]] std::uint32_t terminals() const { return routers() * p_; }
  [[nodiscard]] std::uint32_t ports() const { return a_ + h_ + p_; }

  /// Of the terminal with this index among the terminals.
  [[nodiscard]] Address address(std::uint32_t index) const {
    return {static_cast<std::uint16_t>(index / p_ / a_), static_cast<std::uint8_t>(index / p_ % a_),
            static_cast<std::uint8_t>(index % p_)};
  }

  [[nodiscard]] warpkit::LpId router_of(Address at) const { return at.group * a_ + at.router; }
  [[nodiscard]] std::uint32_t port_of(Address at) const { return a_ + h_ + at.terminal; }
  [[nodiscard]] bool is_global(std::uint32_t port) const { return port >= a_ && port < a_ + h_; }

  [[nodiscard]] Link link(std::uint32_t port) const {
    if (port < a_) return local_link;
    return is_global(port) ? global_link : terminal_link;
  }

  /// The LP behind a router's port. A group's k-th global link leads k + 1 groups onwards.
  [[nodiscard]] warpkit::LpId peer(Address at, std::uint32_t port) const {
    if (port < a_) return at.group * a_ + port;
    if (!is_global(port)) return routers() + router_of(at) * p_ + (port - a_ - h_);
    const std::uint32_t k = at.router * h_ + (port - a_);
    return (at.group + k + 1) % groups() * a_ + (a_ * h_ - 1 - k) / h_;
  }

  /// The port by which a chunk on `channel` leaves the router `at`.
  [[nodiscard]] std::uint32_t exit(Address at, Route route, std::uint32_t channel) const {
    const Address to = route.destination;
    const std::uint32_t group = channel == 0 ? route.via : to.group;
    if (group == at.group) return to.router == at.router ? port_of(to) : to.router;
    const std::uint32_t k = (group + groups() - at.group - 1) % groups();
    return k / h_ == at.router ? a_ + k % h_ : k / h_;
  }

  [[nodiscard]] Route route(Address from, warpkit::Random& random) const {
    const Address to = address(destination(router_of(from) * p_ + from.terminal, random));
    if (parameters_.routing == Routing::minimal || to.group == from.group || groups() == 2) {
      return {to, to.group};
    }
    std::uint32_t via = from.group;
    while (via == from.group || via == to.group) via = random.integer(groups());
    return {to, static_cast<std::uint16_t>(via)};
  }

 private:
  [[nodiscard]] std::uint32_t destination(std::uint32_t from, warpkit::Random& random) const {
    const std::uint32_t per_group = a_ * p_;
    switch (parameters_.pattern) {
      case Pattern::worst:
        return (from / per_group + 1) % groups() * per_group + random.integer(per_group);
      case Pattern::transpose:
        return terminals() - 1 - from;
      case Pattern::neighbor:
        return from / p_ * p_ + (from + 1) % p_;
      case Pattern::uniform:
        break;
    }
    return (from + 1 + random.integer(terminals() - 1)) % terminals();
  }

  Parameters parameters_;
  example::Grain grain_;
  std::uint32_t a_;
  std::uint32_t h_;
  std::uint32_t p_;
};

/// Sixteen bytes, since the widest event sets the size of all.
struct Chunk {
  Picoseconds created{};  // of its packet
  Route route{};
  std::uint8_t port = 0;         // the sender's, which the credit must name
  std::uint8_t channel : 2 = 0;  // on the link just crossed
  std::uint8_t hops : 3 = 0;     // routers passed, six at most
  bool last : 1 = false;         // of its packet
  bool operator==(const Chunk&) const = default;
};

/// One more chunk fits in the buffer behind this port and virtual channel.
struct Credit {
  std::uint8_t port = 0;
  std::uint8_t channel = 0;
};

}  // namespace dragonfly
