// A router with virtual cut-through switching and credit flow control.
//
// It cannot deadlock (Dally and Seitz, "Deadlock-free message routing in multiprocessor
// interconnection networks"): routes take the dimensions in order, and within a ring a packet moves
// from channel 0 to channel 1 at the link that closes it. No route goes all the way round, so no
// ring of buffers can wait for itself.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "torus/machine.hpp"

namespace torus {

/// The port has finished sending a packet, and another one waits for it.
struct Idle {
  Port port;
};

struct Router {
  using Events = warpkit::Events<Packet, Credit, Idle>;
  using Time = Picoseconds;
  using Shared = Machine;

  struct Outlet {
    Picoseconds idle_at{};
    Picoseconds busy{};
    std::array<std::uint16_t, 2> credits{};
    bool idle_is_due = false;
  };
  struct Waiting {
    Packet packet;
    Port port;
    std::uint8_t channel;
  };

  example::Digest digest{};
  std::uint32_t node = 0;
  std::array<Outlet, local_port + 1> outlets{};
  std::vector<Waiting> waiting{};  ///< all input buffers, oldest first; credits bound its length

  [[nodiscard]] Picoseconds most_busy() const { return most_of_any_link(&Outlet::busy); }
  [[nodiscard]] Picoseconds last_idle() const { return most_of_any_link(&Outlet::idle_at); }

  void serialize(auto& archive) { archive(digest, node, outlets, waiting); }

  void handle(const Packet& packet, auto& lp) {
    digest.fold(lp);
    const Topology& topology = lp.shared().topology;
    const Port port = topology.route(node, packet.part.destination);
    std::uint8_t channel = packet.from == Topology::opposite(port) ? packet.channel : 0;
    if (port != local_port && topology.wraps(node, port)) channel = 1;
    waiting.push_back({packet, port, channel});
    serve(port, lp);
  }

  void handle(const Credit& credit, auto& lp) {
    digest.fold(lp);
    ++outlets.at(credit.port).credits.at(credit.channel);
    serve(credit.port, lp);
  }

  void handle(const Idle& idle, auto& lp) {
    digest.fold(lp);
    outlets.at(idle.port).idle_is_due = false;
    serve(idle.port, lp);
  }

 private:
  [[nodiscard]] Picoseconds most_of_any_link(Picoseconds Outlet::*time) const {
    Picoseconds most{};
    for (Port port = 0; port < local_port; ++port) most = std::max(most, outlets.at(port).*time);
    return most;
  }

  void serve(Port port, auto& lp) {
    Outlet& outlet = outlets.at(port);
    while (!outlet.idle_is_due) {
      const auto next = std::ranges::find_if(waiting, [&](const Waiting& entry) {
        return entry.port == port && (port == local_port || outlet.credits.at(entry.channel) > 0);
      });
      if (next == waiting.end()) return;
      if (outlet.idle_at > lp.now()) {
        outlet.idle_is_due = true;
        lp.send_at(lp.self(), outlet.idle_at, Idle{port});
      } else {
        transmit(*next, outlet, lp);
        waiting.erase(next);
      }
    }
  }

  void transmit(const Waiting& entry, Outlet& outlet, auto& lp) const {
    const Machine& machine = lp.shared();
    Packet packet = entry.packet;
    const Picoseconds duration = machine.links.packet_time(packet.part.bytes);
    outlet.idle_at = lp.now() + duration;
    outlet.busy += duration;

    // The buffer is free once the packet's tail has left it.
    const Credit credit{Topology::opposite(packet.from), packet.channel};
    if (packet.from == local_port) {
      lp.send(machine.interfaces[node], duration, credit);
    } else {
      lp.send(machine.routers[machine.topology.neighbor(node, packet.from)],
              duration + machine.links.hop_latency, credit);
    }

    // A node needs the packet's tail, but the next router can start on its head.
    if (entry.port == local_port) return lp.send(machine.receivers[node], duration, packet);
    --outlet.credits.at(entry.channel);
    packet.from = Topology::opposite(entry.port);
    packet.channel = entry.channel;
    ++packet.part.hops;
    lp.send(machine.routers[machine.topology.neighbor(node, entry.port)], machine.links.hop_latency,
            packet);
  }
};

}  // namespace torus
