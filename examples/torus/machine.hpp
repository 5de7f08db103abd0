// What the LPs of the torus model have in common: their events, and the machine that they form.
#pragma once

#include <array>
#include <cstdint>
#include <limits>

#include <warpkit/warpkit.hpp>

#include "torus/patterns.hpp"
#include "torus/router.hpp"
#include "torus/topology.hpp"
#include "torus/trace.hpp"

namespace torus {

enum class Network : std::uint8_t { latency, contention };

inline constexpr std::uint32_t no_task = std::numeric_limits<std::uint32_t>::max();

struct Message {
  Picoseconds created{};
  std::uint32_t destination = 0;
  std::uint32_t task = no_task;  ///< the one that waits for it
  std::uint32_t bytes = 0;
  std::uint32_t hops = 0;  ///< so far
};

/// A message's packets take one route and never overtake, so the last one completes it.
struct Packet {
  Message part;            ///< `bytes` counts this packet's only
  Port from = local_port;  ///< the port by which it entered its present router
  std::uint8_t channel = 0;
  bool last = true;
};

struct Interface;
struct Machine;
using Router = BasicRouter<Machine>;
struct Receiver;
struct Generator;
struct Processor;
struct Task;

/// What no handler changes. Tasks are indexed as in the trace, and the other groups by node.
struct Machine {
  using Packet = torus::Packet;
  using Outlets = std::array<Outlet<2>, local_port + 1>;

  Topology topology;
  Links links;
  Network network = Network::contention;
  Traffic traffic;
  Trace trace;

  warpkit::Group<Interface> interfaces;
  warpkit::Group<Router> routers;
  warpkit::Group<Receiver> receivers;
  warpkit::Group<Generator> generators;
  warpkit::Group<Processor> processors;
  warpkit::Group<Task> tasks;

  /// It cannot deadlock (Dally and Seitz, "Deadlock-free message routing in multiprocessor
  /// interconnection networks"): routes take the dimensions in order, and within a ring a packet
  /// moves from channel 0 to channel 1 at the link that closes it.
  [[nodiscard]] Way route(const auto& router, const Packet& packet, Picoseconds /*now*/) const {
    const Port port = topology.route(router.node, packet.part.destination);
    if (port != local_port && topology.wraps(router.node, port)) return {port, 1};
    return {port, packet.from == Topology::opposite(port) ? packet.channel : std::uint8_t{0}};
  }

  [[nodiscard]] static bool is_local(std::uint32_t /*node*/, Port port) {
    return port == local_port;
  }

  [[nodiscard]] FarEnd behind(std::uint32_t node, Port port, bool receives) const {
    if (port == local_port)
      return {receives ? receivers[node].value : interfaces[node].value, port};
    return {routers[topology.neighbor(node, port)], Topology::opposite(port)};
  }
};

}  // namespace torus
