// A router with virtual cut-through switching and credit flow control.
//
// Its machine names a `Packet` and `Outlets`, has `links`, and answers `route`, `is_local` and
// `behind`.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include <warpkit/adapters/cereal.hpp>
#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "torus/topology.hpp"

namespace torus {

/// The buffer at the far end of this port has room for one more packet.
struct Credit {
  Port port;
  std::uint8_t channel;
};

/// The port has finished sending a packet, and another one waits for it.
struct Idle {
  Port port;
};

using Way = Credit;  ///< the one that a packet needs
struct FarEnd {
  warpkit::LpId id;
  Port port;
};

template <std::size_t Channels>
struct Outlet {
  Picoseconds idle_at{};
  Picoseconds busy{};
  std::array<std::uint16_t, Channels> credits{};
  bool idle_is_due = false;
};

template <class Machine>
struct BasicRouter {
  static constexpr const char* name = "Router";
  using Packet = typename Machine::Packet;
  using Outlet = typename Machine::Outlets::value_type;
  using Events = warpkit::Events<Packet, Credit, Idle>;
  using Time = Picoseconds;
  using Shared = Machine;

  struct Waiting {
    Packet packet;
    Port port;
    std::uint8_t channel;
  };

  example::Digest digest{};
  std::uint32_t node = 0;
  typename Machine::Outlets outlets{};
  std::vector<Waiting> waiting{};  ///< all input buffers, oldest first; credits bound its length

  [[nodiscard]] Picoseconds most_busy() const { return most_of_any_link(&Outlet::busy); }
  [[nodiscard]] Picoseconds last_idle() const { return most_of_any_link(&Outlet::idle_at); }

  void serialize(auto& archive) { archive(digest, node, outlets, waiting); }

  void handle(const Packet& packet, auto& lp) {
    digest.fold(lp);
    const auto [port, channel] = lp.shared().route(*this, packet, lp.now());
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
        return entry.port == port &&
               (lp.shared().is_local(node, port) || outlet.credits.at(entry.channel) > 0);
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
    const FarEnd sender = machine.behind(node, packet.from, false);
    const Picoseconds back = machine.is_local(node, packet.from) ? 0ns : machine.links.hop_latency;
    lp.send(sender.id, duration + back, Credit{sender.port, packet.channel});

    // A node needs the packet's tail, but the next router can start on its head.
    const FarEnd next = machine.behind(node, entry.port, true);
    if (machine.is_local(node, entry.port)) return lp.send(next.id, duration, packet);
    --outlet.credits.at(entry.channel);
    packet.from = next.port;
    packet.channel = entry.channel;
    ++packet.part.hops;
    lp.send(next.id, machine.links.hop_latency, packet);
  }
};

}  // namespace torus
