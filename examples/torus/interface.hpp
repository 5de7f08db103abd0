// The two halves of a node's network interface.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "torus/machine.hpp"

namespace torus {

/// One of the messages that a task waits for has arrived.
struct Delivery {};

/// Sends a node's messages: whole on the latency network, else packet by packet as the router has
/// room.
struct Interface {
  using Events = warpkit::Events<Message, Credit>;
  using Shared = Machine;

  example::Digest digest{};
  std::uint32_t node = 0;
  std::uint16_t credits = 0;  ///< 0 whenever there is a backlog
  std::int64_t messages = 0;
  std::int64_t packets = 0;
  std::deque<Message> backlog{};  ///< `bytes` counts what is still to send

  void serialize(auto& archive) { archive(digest, node, credits, messages, packets, backlog); }

  void handle(const Message& message, auto& lp) {
    digest.fold(lp);
    const Machine& machine = lp.shared();
    ++messages;
    packets += machine.links.packets(message.bytes);
    if (machine.network == Network::contention) return backlog.push_back(message), inject(lp);
    Message whole = message;
    whole.hops = machine.topology.hops(node, message.destination);
    lp.send(machine.receivers[message.destination],
            whole.hops * machine.links.hop_latency + machine.links.message_time(message.bytes),
            Packet{whole});
  }

  void handle(const Credit& /*event*/, auto& lp) {
    digest.fold(lp);
    ++credits;
    inject(lp);
  }

 private:
  void inject(auto& lp) {
    for (; credits > 0 && !backlog.empty(); --credits) {
      Message& rest = backlog.front();
      Packet packet{rest};
      packet.part.bytes = std::min(rest.bytes, lp.shared().links.packet_bytes);
      rest.bytes -= packet.part.bytes;
      packet.last = rest.bytes == 0;
      lp.send(lp.shared().routers[node], 0ns, packet);
      if (packet.last) backlog.pop_front();
    }
  }
};

struct Received {
  std::int64_t packets = 0;
  std::int64_t hops = 0;     ///< summed over messages
  warpkit::Moments latency;  ///< per message, in nanoseconds
  double link_time = 0;      ///< picoseconds, summed over links
  Picoseconds last_arrival{};

  friend Received operator+(const Received& a, const Received& b) {
    return {a.packets + b.packets, a.hops + b.hops, a.latency + b.latency,
            a.link_time + b.link_time, std::max(a.last_arrival, b.last_arrival)};
  }
};

/// Takes in a node's packets. It is not part of the processor, whose clock may be ahead.
struct Receiver {
  using Events = warpkit::Events<Packet>;
  using Shared = Machine;

  example::Digest digest{};
  Received received;

  void handle(const Packet& packet, auto& lp) {
    digest.fold(lp);
    const Machine& machine = lp.shared();
    const Message& part = packet.part;
    received.packets += machine.links.packets(part.bytes);
    // Multiplied as integers, so that no compiler can fuse it with the sum and change the rounding.
    received.link_time +=
        static_cast<double>((part.hops * machine.links.message_time(part.bytes)).count());
    received.last_arrival = lp.now();
    if (!packet.last) return;
    received.hops += part.hops;
    received.latency.add(nanoseconds(lp.now() - part.created));
    if (part.task != no_task) lp.send(machine.tasks[part.task], 0ns, Delivery{});
  }
};

}  // namespace torus
