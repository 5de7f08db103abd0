// A terminal makes a packet at a fixed interval and consumes chunks as fast as they come.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "common/tally.hpp"
#include "dragonfly/network.hpp"

namespace dragonfly {

struct Generate {};

/// The backlog is a difference of two counts: a packet's number gives its time of creation, and its
/// route is drawn when it reaches the front. So a saturated network costs no memory here.
struct Terminal {
  using Events = warpkit::Events<Generate, Credit, Chunk>;
  using Shared = Network;

  /// What an injection overwrote.
  struct Injection {
    Picoseconds free_at{};
    Route route;
    std::int16_t chunks = 0;
  };

  Address address;
  std::int32_t in_use = 0;  // places taken in the router's buffer
  Route route{};            // of the packet being injected
  Picoseconds phase{};      // the time of the first packet
  Picoseconds free_at{};
  std::int64_t packets_generated = 0;
  std::int64_t chunks_injected = 0;
  std::int64_t chunks_delivered = 0;
  std::int64_t hops = 0;     // of the packets delivered here
  example::Tally latency{};  // likewise
  example::Digest digest{};

  void start(auto& lp) {
    phase = Picoseconds(lp.random().integer(lp.shared().interval().count()));
    lp.send(lp.self(), phase, Generate{});
  }

  Injection handle(const Generate& /*generate*/, auto& lp) {
    if (++packets_generated != lp.shared().parameters().packets) {
      lp.send(lp.self(), lp.shared().interval(), Generate{});
    }
    return inject(lp);
  }

  void undo(const Generate& /*generate*/, const Injection& injection, const auto& lp) {
    retract(injection, lp);
    --packets_generated;
  }

  Injection handle(const Credit& /*credit*/, auto& lp) {
    --in_use;
    return inject(lp);
  }

  void undo(const Credit& /*credit*/, const Injection& injection, const auto& lp) {
    retract(injection, lp);
    ++in_use;
  }

  std::int64_t handle(const Chunk& chunk, auto& lp) {
    digest.fold(lp);
    lp.shared().grain().spend(lp);
    ++chunks_delivered;
    lp.send(lp.sender(), terminal_link.flight, Credit{chunk.port, chunk.channel});
    if (!chunk.last) return latency.max;
    hops += chunk.hops;
    return latency.add((lp.now() - chunk.created).count());
  }

  void undo(const Chunk& chunk, std::int64_t longest, const auto& lp) {
    if (chunk.last) {
      hops -= chunk.hops;
      latency.remove((lp.now() - chunk.created).count(), longest);
    }
    --chunks_delivered;
    digest.unfold(lp);
  }

 private:
  /// Sends as much of the backlog as the router has room for, which is a packet at most.
  Injection inject(auto& lp) {
    const Network& network = lp.shared();
    digest.fold(lp);
    network.grain().spend(lp);
    Injection injection{free_at, route};
    while (in_use < network.parameters().buffer &&
           chunks_injected < packets_generated * chunks_per_packet) {
      const std::int64_t index = chunks_injected % chunks_per_packet;
      if (index == 0) route = network.route(address, lp.random());
      free_at = std::max(free_at, lp.now()) + terminal_link.per_chunk;
      lp.send_at(network.router_of(address), free_at + terminal_link.flight,
                 Chunk{.created = phase + chunks_injected / chunks_per_packet * network.interval(),
                       .route = route,
                       .port = static_cast<std::uint8_t>(network.port_of(address)),
                       .last = index == chunks_per_packet - 1});
      ++in_use;
      ++chunks_injected;
      ++injection.chunks;
    }
    return injection;
  }

  void retract(const Injection& injection, const auto& lp) {
    in_use -= injection.chunks;
    chunks_injected -= injection.chunks;
    free_at = injection.free_at;
    route = injection.route;
    digest.unfold(lp);
  }
};

}  // namespace dragonfly
