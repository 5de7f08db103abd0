// What the LPs of the torus model have in common: their events, and the machine that they form.
#pragma once

#include <cstdint>
#include <limits>

#include <warpkit/warpkit.hpp>

#include "torus/patterns.hpp"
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

/// The buffer at the far end of this port has room for one more packet.
struct Credit {
  Port port;
  std::uint8_t channel;
};

struct Interface;
struct Router;
struct Receiver;
struct Generator;
struct Processor;
struct Task;

/// What no handler changes. Tasks are indexed as in the trace, and the other groups by node.
struct Machine {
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
};

}  // namespace torus
