// The torus model's parameters and their limits. Times are in nanoseconds.
#pragma once

#include <bit>
#include <cstdint>
#include <limits>
#include <string>

#include "common/limits.hpp"
#include "common/text_file.hpp"
#include "torus/machine.hpp"
#include "torus/patterns.hpp"
#include "torus/topology.hpp"
#include "torus/trace.hpp"

namespace torus {

struct Parameters {
  std::uint32_t radix = 4;
  std::uint32_t dimensions = 3;
  Network network = Network::contention;
  double hop_latency = 50;
  double bandwidth = 2;  ///< bytes per nanosecond
  std::uint32_t packet_bytes = 256;
  std::uint32_t buffers = 4;  ///< packets per virtual channel

  Pattern pattern = Pattern::uniform;
  std::uint32_t shift = 2;
  Arrivals arrivals = Arrivals::poisson;
  double interval = 1000;
  std::uint32_t messages = 1000;  ///< per node
  std::uint32_t message_bytes = 1024;

  std::string tasks{};  ///< a trace to run in place of generated traffic
};

inline Topology checked_topology(const Parameters& parameters) {
  example::require_between("--radix", parameters.radix, 2, max_nodes);
  example::require_between("--dimensions", parameters.dimensions, 1, max_dimensions);
  std::uint64_t nodes = 1;
  for (std::uint32_t dimension = 0; dimension < parameters.dimensions; ++dimension) {
    nodes *= parameters.radix;
    if (nodes <= max_nodes) continue;
    throw example::error("--radix ", parameters.radix, " and --dimensions ", parameters.dimensions,
                         " are over the limit of ", max_nodes, " nodes");
  }
  return {parameters.radix, parameters.dimensions};
}

inline Traffic checked_traffic(const Parameters& parameters, std::uint32_t nodes) {
  example::require_between("--messages", parameters.messages, 1, 1'000'000'000);
  example::require_between("--message-bytes", parameters.message_bytes, 0, max_message_bytes);
  example::require_between("--interval", parameters.interval, 0, max_span / parameters.messages);
  if (parameters.pattern == Pattern::shift) {
    example::require_between("--shift", parameters.shift, 1, nodes - 1);
  }
  if (permutes_bits(parameters.pattern) && !std::has_single_bit(nodes)) {
    throw example::error("this --pattern works on the bits of a node's number, so --radix must be ",
                         "a power of two, not ", parameters.radix);
  }
  return {parameters.pattern, parameters.shift, parameters.arrivals,
          picoseconds(parameters.interval), parameters.message_bytes};
}

/// Everything but the groups of LPs. The limits keep any one message's time, summed over its hops,
/// within Picoseconds.
inline Machine checked_machine(const Parameters& parameters) {
  Machine machine;
  machine.topology = checked_topology(parameters);
  example::require_between("--hop-latency", parameters.hop_latency, 0, 1e9);
  example::require_between("--bandwidth", parameters.bandwidth, 0.02,
                           std::numeric_limits<double>::infinity());
  example::require_between("--packet-bytes", parameters.packet_bytes, 1, max_message_bytes);
  example::require_between("--buffers", parameters.buffers, 1, 256);
  machine.links = {picoseconds(parameters.hop_latency), parameters.bandwidth,
                   parameters.packet_bytes};
  machine.network = parameters.network;
  if (parameters.tasks.empty()) {
    machine.traffic = checked_traffic(parameters, machine.topology.nodes());
  } else {
    machine.trace = read_trace(example::TextFile(parameters.tasks), machine.topology.nodes());
  }
  return machine;
}

}  // namespace torus
