// Replays a GOAL schedule: one LP for each rank, over plain LogGOPS or over a network.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/limits.hpp"
#include "goal/network.hpp"
#include "goal/rank.hpp"

namespace goal {

enum class Carrier : std::uint8_t { loggops, torus, dragonfly, fattree };

/// What is not given follows from the LogGOPS parameters.
struct NetworkParameters {
  Carrier carrier = Carrier::loggops;
  bool contention = true;
  bool adaptive = false;
  std::uint32_t dimensions = 3;
  std::uint32_t arity = 16;
  std::optional<double> hop_latency{};
  std::optional<double> bandwidth{};
  std::uint32_t packet_bytes = 1024;
  std::optional<std::uint32_t> buffers{};
};

inline void validate(const LogGops& costs) {
  constexpr Nanoseconds longest = 1'000'000'000'000;
  example::require_between("-L", costs.L, 0, longest);
  example::require_between("-o", costs.o, 0, longest);
  example::require_between("-g", costs.g, 0, longest);
  example::require_between("-G", costs.G, 0, 1'000'000);
  example::require_between("-O", costs.O, 0, 1'000'000);
}

struct PlainModel {
  using Host = Rank<PlainWire>;
  using Lps = Host;

  Application application;

  void build(auto& simulation) const {
    validate(application.costs);
    add_ranks<Host>(simulation, application);
    simulation.share(PlainWire{application});
  }

  std::uint64_t digest(auto& simulation) const { return example::total_digest<Host>(simulation); }

  /// The factory reads the rank's plan, so that this happens on the thread that owns it.
  template <class Lp>
  static void add_ranks(auto& simulation, const Application& application) {
    simulation.add(application.schedule->ranks(),
                   [schedule = application.schedule](warpkit::LpId rank) {
                     static_cast<void>(schedule->plan(rank));
                     return Lp{};
                   });
  }
};

struct NetworkModel {
  using Host = Rank<Network>;
  using Lps = warpkit::Lps<Host, Adapter, Router>;

  Application application;
  NetworkParameters given;

  void build(auto& simulation) const {
    const Network network = make_network();
    PlainModel::add_ranks<Host>(simulation, application);
    simulation.add(application.schedule->ranks(), [buffers = network.buffers](warpkit::LpId rank) {
      return Adapter{.rank = rank, .credits = buffers};
    });
    const auto [routers, ports] = std::visit(
        [](const auto& shape) { return std::pair(shape.routers(), shape.ports()); }, network.shape);
    const torus::Outlet<3> outlet{.credits = {network.buffers, network.buffers, network.buffers}};
    simulation.add(network.contends ? routers : 0,
                   [outlets = Network::Outlets(ports, outlet)](warpkit::LpId node) {
                     return Router{.node = node, .outlets = outlets};
                   });
    simulation.share(network);
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Host, Adapter, Router>(simulation);
  }

  /// By default the longest route takes L and a byte G, and the buffers cover a credit's way back.
  [[nodiscard]] Network make_network() const {
    validate(application.costs);
    example::require_between("--dimensions", given.dimensions, 1, torus::max_dimensions);
    example::require_between("--arity", given.arity, 2, 127);
    example::require_between("--packet-bytes", given.packet_bytes, 1, torus::max_message_bytes);
    if (given.adaptive && !given.contention)
      throw example::error("--adaptive needs contention: without it all routes are idle");
    const std::uint32_t ranks = application.schedule->ranks();
    const LogGops& costs = application.costs;
    Network network{application,   FatTreeShape(ranks, given.arity), {}, 0, given.contention,
                    given.adaptive};
    if (given.carrier == Carrier::torus) network.shape = TorusShape(ranks, given.dimensions);
    if (given.carrier == Carrier::dragonfly) network.shape = DragonflyShape(ranks);
    network.costs.G = 0;

    const auto hops = std::visit([](const auto& shape) { return shape.diameter(); }, network.shape);
    const double latency =
        given.hop_latency.value_or(static_cast<double>(costs.L) / std::max(hops, 1U));
    const double bandwidth =
        given.bandwidth.value_or(costs.G > 0 ? 1 / static_cast<double>(costs.G) : HUGE_VAL);
    example::require_between("--hop-latency", latency, 0, 1e9);
    example::require_between("--bandwidth", bandwidth, 1e-6, HUGE_VAL);
    network.links = {torus::picoseconds(latency), bandwidth, given.packet_bytes};
    const double under_way = latency > 0 ? 2 * latency * bandwidth / given.packet_bytes : 0;
    const std::uint32_t buffers =
        given.buffers.value_or(static_cast<std::uint32_t>(std::min(under_way + 4, 256.0)));
    example::require_between("--buffers", buffers, 1, 4096);
    network.buffers = static_cast<std::uint16_t>(buffers);
    return network;
  }
};

}  // namespace goal
