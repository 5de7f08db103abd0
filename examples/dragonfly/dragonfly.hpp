// Packets cross a Dragonfly network chunk by chunk. Time is in picoseconds.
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
  double latency = 0;
  Picoseconds max_latency = 0;

  [[nodiscard]] double mean_hops() const {
    return example::mean(static_cast<double>(hops), packets_delivered);
  }
  [[nodiscard]] double mean_latency() const { return example::mean(latency, packets_delivered); }

  friend Results operator+(const Results& a, const Results& b) {
    return {a.packets_generated + b.packets_generated,
            a.packets_delivered + b.packets_delivered,
            a.chunks_injected + b.chunks_injected,
            a.chunks_delivered + b.chunks_delivered,
            a.chunks_blocked + b.chunks_blocked,
            a.credits_in_use + b.credits_in_use,
            a.hops + b.hops,
            a.latency + b.latency,
            std::max(a.max_latency, b.max_latency)};
  }
};

struct Model {
  using Lps = warpkit::Lps<Router, Terminal>;

  Parameters parameters;

  void build(auto& simulation) const {
    validate();
    const Network network(parameters);
    simulation.template add<Router>(network.routers(), [network](warpkit::LpId index) {
      return Router{.address = network.address(index * network.parameters().terminals),
                    .ports = std::vector<Router::Port>(network.ports())};
    });
    simulation.template add<Terminal>(network.terminals(), [network](warpkit::LpId index) {
      return Terminal{.address = network.address(index)};
    });
    simulation.share(network);
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Router, Terminal>(simulation);
  }

  Results results(auto& simulation) const {
    const Results routers = simulation.template reduce<Router>(Results{}, [](const Router& router) {
      Results part{.chunks_blocked = router.queues.size};
      for (const Router::Port& port : router.ports) {
        for (const Router::Channel& channel : port.channels) part.credits_in_use += channel.in_use;
      }
      return part;
    });
    return simulation.template reduce<Terminal>(routers, [](const Terminal& terminal) {
      return Results{.packets_generated = terminal.packets_generated,
                     .packets_delivered = terminal.latency.count,
                     .chunks_injected = terminal.chunks_injected,
                     .chunks_delivered = terminal.chunks_delivered,
                     .credits_in_use = terminal.in_use,
                     .hops = terminal.hops,
                     .latency = static_cast<double>(terminal.latency.sum),
                     .max_latency = terminal.latency.max};
    });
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
