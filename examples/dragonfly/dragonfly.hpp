// Packets cross a Dragonfly network chunk by chunk.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/limits.hpp"
#include "common/tally.hpp"
#include "dragonfly/network.hpp"
#include "dragonfly/router.hpp"
#include "dragonfly/terminal.hpp"

namespace dragonfly {

struct Results {
  std::int64_t packets_generated = 0;
  std::int64_t packets_delivered = 0;
  std::int64_t chunks_injected = 0;
  std::int64_t chunks_delivered = 0;
  std::int64_t chunks_blocked = 0;  // in routers, for want of a credit
  std::int64_t credits_in_use = 0;
  std::int64_t hops = 0;  // this and the latencies cover the delivered packets
  Picoseconds max_latency{};
  std::array<std::int64_t, 2> latency_parts{};  // high and low, whose sums are exact and fit

  friend Results operator+(Results a, const Results& b) {
    for (const auto count : {&Results::packets_generated, &Results::packets_delivered,
                             &Results::chunks_injected, &Results::chunks_delivered,
                             &Results::chunks_blocked, &Results::credits_in_use, &Results::hops})
      a.*count += b.*count;
    a.max_latency = std::max(a.max_latency, b.max_latency);
    a.latency_parts = {a.latency_parts[0] + b.latency_parts[0],
                       a.latency_parts[1] + b.latency_parts[1]};
    return a;
  }

  [[nodiscard]] double latency() const {
    return static_cast<double>(latency_parts[0]) * 0x1p32 + static_cast<double>(latency_parts[1]);
  }

  [[nodiscard]] double mean_hops() const {
    return example::mean(static_cast<double>(hops), packets_delivered);
  }
  [[nodiscard]] double mean_latency() const { return example::mean(latency(), packets_delivered); }
};

struct Model {
  using Lps = warpkit::Lps<Router, Terminal>;

  Parameters parameters;

  void build(auto& simulation) const {
    validate();
    const Network network(parameters);
    const auto routers = simulation.add(network.routers(), [network](warpkit::LpId index) {
      return Router{.address = network.address(index * network.parameters().terminals),
                    .ports = std::vector<Router::Port>(network.ports())};
    });
    const auto terminals = simulation.add(network.terminals(), [network](warpkit::LpId index) {
      return Terminal{.address = network.address(index)};
    });
    simulation.share(network);
    if (!parameters.links) return;
    simulation.link(routers, [network](warpkit::LpId index, auto& links) {
      const Address at = network.address(index * network.parameters().terminals);
      for (std::uint32_t port = 0; port < network.ports(); ++port)
        links.add(network.peer(at, port), least_stay + network.link(port).flight);
    });
    simulation.link(terminals, [network](warpkit::LpId index, auto& links) {
      links.add(network.router_of(network.address(index)), terminal_link.flight);
    });
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Router, Terminal>(simulation);
  }

  Results results(auto& simulation) const {
    const auto of_router = [](const Router& router) {
      Results own{.chunks_blocked = router.queues.size};
      for (const Router::Port& port : router.ports) {
        for (const Router::Channel& channel : port.channels) own.credits_in_use += channel.in_use;
      }
      return own;
    };
    const auto of_terminal = [](const Terminal& terminal) {
      Results own{.packets_generated = terminal.packets_generated,
                  .packets_delivered = terminal.latency.count,
                  .chunks_injected = terminal.chunks_injected,
                  .chunks_delivered = terminal.chunks_delivered,
                  .credits_in_use = terminal.in_use,
                  .hops = terminal.hops,
                  .max_latency = Picoseconds(terminal.latency.max)};
      own.latency_parts = {terminal.latency.sum >> 32U, terminal.latency.sum & 0xffffffff};
      return own;
    };
    return simulation.combine(Results{}, of_router) + simulation.combine(Results{}, of_terminal);
  }

 private:
  void validate() const {
    example::require_between("--routers-per-group", parameters.routers_per_group, 1, 64);
    example::require_between("--global-links", parameters.global_links, 1, 64);
    example::require_between("--terminals", parameters.terminals, 1, 64);
    example::require_between("--interval", parameters.interval, 1, 1'000'000'000);
    example::require_between("--packets", parameters.packets, 0, 1'000'000'000);
    example::require_between("--buffers", parameters.buffer, 1, 4096);
    example::require_between("--grain", parameters.grain, 0, 1e9);
    example::require_between(
        "the number of terminals that --routers-per-group, --global-links and --terminals give",
        Network(parameters).terminals(), 2, 2'000'000);
  }
};

}  // namespace dragonfly
