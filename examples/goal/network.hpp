// Carries the ranks' messages as packets through routers, which take the place of L and G.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <variant>
#include <vector>

#include "goal/fabric.hpp"
#include "goal/rank.hpp"

namespace goal {

using torus::Picoseconds;

struct Packet {
  struct Part {
    std::uint32_t destination = 0;
    std::uint32_t source = 0;
    std::uint32_t number = 0;  ///< of the message, among its source's
    std::uint32_t bytes = 0;
    std::uint32_t hops = 0;
  };
  Part part;
  Port from = 0;
  std::uint8_t channel = 0;
};

/// What is still to be sent of a message.
struct Outgoing {
  std::uint64_t bytes;
  std::uint32_t destination;
  std::uint32_t number;
};

/// Tells the receiver's adapter what the packets to come are, so that they need not.
struct Incoming {
  Delivery delivery;
  std::uint64_t packets;
};

/// The ranks have the first ids, their adapters the next, and the routers the rest.
struct Network : Application {
  using Time = Picoseconds;
  using Arrival = Delivery;
  using Packet = goal::Packet;
  using Outlets = std::vector<torus::Outlet<3>>;

  std::variant<FatTreeShape, TorusShape, DragonflyShape> shape;
  torus::Links links;
  std::uint16_t buffers = 0;
  bool contends = true;
  bool adapts = false;

  [[nodiscard]] warpkit::LpId adapter(std::uint32_t rank) const { return schedule->ranks() + rank; }
  [[nodiscard]] warpkit::LpId router(std::uint32_t node) const { return adapter(adapter(node)); }

  [[nodiscard]] Socket attachment(std::uint32_t rank) const {
    return std::visit([&](const auto& each) { return each.attachment(rank); }, shape);
  }

  /// On the shortest route.
  [[nodiscard]] std::uint32_t hops(std::uint32_t from, std::uint32_t to) const {
    const auto idle = [](std::uint32_t /*port*/) { return 0U; };
    Socket at = attachment(from);
    for (std::uint32_t count = 0;; ++count) {
      at = socket(at.node,
                  choose(Junction<decltype(idle)>{at.node, to, at.port, 0, false, idle}).port);
      if (at.is_host) return count;
    }
  }

  // As a rank sees it.

  [[nodiscard]] static bool is_instant() { return false; }

  /// As in LogGOPS, the first byte is paid for by the latency.
  void transmit(auto& lp, std::uint32_t to, const Message& message) const {
    const std::chrono::nanoseconds overhead(costs.o);
    const std::uint64_t bytes = std::max<std::uint64_t>(message.bytes, 1) - 1;
    const std::uint64_t packets = contends && bytes > 0 ? (bytes - 1) / links.packet_bytes + 1 : 1;
    const Nanoseconds now = std::chrono::ceil<std::chrono::nanoseconds>(lp.now()).count();
    lp.send(adapter(to), overhead, Incoming{{message, lp.id(), now, 0}, packets});
    lp.send(adapter(lp.id()), overhead, Outgoing{bytes, to, message.count});
  }

  [[nodiscard]] static Delivery unpack(const Delivery& delivery, const auto& /*lp*/) {
    return delivery;
  }

  // As a router sees it.

  [[nodiscard]] Way route(const auto& router, const Packet& packet, Picoseconds now) const {
    const auto load = [&](std::uint32_t port) {
      const auto& outlet = router.outlets[port];
      auto packets =
          std::ranges::count_if(router.waiting, [&](auto& each) { return each.port == port; });
      for (const std::uint16_t credits : outlet.credits) packets += buffers - credits;
      return static_cast<std::uint32_t>(packets) +
             (outlet.idle_at > now || outlet.idle_is_due ? 1U : 0U);
    };
    return choose(Junction<decltype(load)>{router.node, packet.part.destination, packet.from,
                                           packet.channel, adapts, load});
  }

  [[nodiscard]] bool is_local(std::uint32_t node, Port port) const {
    return socket(node, port).is_host;
  }

  [[nodiscard]] torus::FarEnd behind(std::uint32_t node, Port port, bool /*receives*/) const {
    const Socket end = socket(node, port);
    return {end.is_host ? adapter(end.node) : router(end.node), end.port};
  }

 private:
  [[nodiscard]] Socket socket(std::uint32_t node, Port port) const {
    return std::visit([&](const auto& each) { return each.behind(node, port); }, shape);
  }

  [[nodiscard]] Way choose(const auto& junction) const {
    return std::visit([&](const auto& each) { return each.route(junction); }, shape);
  }
};

using Router = torus::BasicRouter<Network>;

/// Cuts a rank's messages into packets, and gives it those of each sender in their order, whatever
/// ways their packets took.
struct Adapter {
  using Events = warpkit::Events<Outgoing, torus::Credit, Incoming, Packet>;
  using Shared = Network;

  std::uint32_t rank = 0;
  std::uint16_t credits = 0;
  Picoseconds free_at{};  ///< without contention, a sender's own link is all that is shared
  std::deque<Outgoing> backlog{};
  std::map<std::pair<std::uint32_t, std::uint32_t>, Incoming> expected{};  ///< by source and number
  example::Digest digest{};

  void handle(const Outgoing& message, auto& lp) {
    digest.fold(lp);
    const Network& network = lp.shared();
    if (network.contends) {
      backlog.push_back(message);
      return inject(lp);
    }
    const std::chrono::duration<double, std::nano> duration(static_cast<double>(message.bytes) /
                                                            network.links.bandwidth);
    if (!(std::max(free_at, lp.now()) + duration < Picoseconds::max() / 2))
      throw warpkit::Error("the time passes 2^62 ps.");
    free_at = std::max(free_at, lp.now()) + std::chrono::round<Picoseconds>(duration);
    lp.send_at(network.adapter(message.destination),
               free_at + network.hops(rank, message.destination) * network.links.hop_latency,
               Packet{{message.destination, rank, message.number}});
  }

  void handle(const torus::Credit& /*credit*/, auto& lp) {
    digest.fold(lp);
    ++credits;
    inject(lp);
  }

  void handle(const Incoming& message, auto& lp) {
    digest.fold(lp);
    expected.emplace(std::pair(message.delivery.sender, message.delivery.message.count), message);
  }

  void handle(const Packet& packet, auto& lp) {
    digest.fold(lp);
    const std::uint32_t source = packet.part.source;
    if (--expected.at({source, packet.part.number}).packets > 0) return;
    for (auto next = expected.lower_bound({source, 0});
         next != expected.end() && next->first.first == source && next->second.packets == 0;
         next = expected.erase(next))
      lp.send(rank, Picoseconds{}, next->second.delivery);
  }

 private:
  void inject(auto& lp) {
    const Network& network = lp.shared();
    const Socket socket = network.attachment(rank);
    for (; credits > 0 && !backlog.empty(); --credits) {
      Outgoing& rest = backlog.front();
      const auto bytes = static_cast<std::uint32_t>(
          std::min<std::uint64_t>(rest.bytes, network.links.packet_bytes));
      lp.send(network.router(socket.node), Picoseconds{},
              Packet{{rest.destination, rank, rest.number, bytes}, socket.port});
      if ((rest.bytes -= bytes) == 0) backlog.pop_front();
    }
  }
};

}  // namespace goal
