// A router with credit flow control. A chunk holds its place in the input buffer until it has left
// by its output port, and may leave only against a credit for the buffer behind that port.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include <warpkit/adapters/cereal.hpp>
#include <warpkit/warpkit.hpp>

#include "common/digest.hpp"
#include "dragonfly/network.hpp"
#include "dragonfly/queues.hpp"

namespace dragonfly {

struct Router {
  using Events = warpkit::Events<Chunk, Credit>;
  using Time = Picoseconds;
  using Shared = Network;

  struct Buffered {
    Chunk chunk;
    warpkit::LpId sender = 0;
    bool operator==(const Buffered&) const = default;
  };

  /// Chunks wait only while there is no credit, so none overtakes another on its channel.
  struct Channel {
    std::int32_t in_use = 0;  // places taken in the buffer at the far end
    Queues<Buffered>::Queue waiting;
  };

  struct Port {
    Picoseconds free_at{};  // when the last chunk that has a credit will have left
    std::array<Channel, virtual_channels> channels{};
  };

  /// What a credit overwrote.
  struct Release {
    Picoseconds free_at{};
    std::optional<Buffered> woken{};
  };

  Address address;
  std::vector<Port> ports;
  Queues<Buffered> queues{};
  example::Digest digest{};

  void serialize(auto& archive) { archive(address, ports, queues, digest); }

  Picoseconds handle(const Chunk& chunk, auto& lp) {
    const Network& network = lp.shared();
    digest.fold(lp);
    network.grain().spend(lp);
    const Credit way = way_out(chunk, network);
    const Picoseconds free_at = ports[way.port].free_at;
    Channel& channel = channel_of(way);
    if (channel.in_use < network.parameters().buffer) {
      ++channel.in_use;
      forward({chunk, lp.sender()}, way, lp);
    } else {
      queues.push_back(channel.waiting, {chunk, lp.sender()});
    }
    return free_at;
  }

  void undo(const Chunk& chunk, Picoseconds free_at, const auto& lp) {
    const Credit way = way_out(chunk, lp.shared());
    Channel& channel = channel_of(way);
    if (channel.waiting.empty()) {
      --channel.in_use;
    } else {
      queues.pop_back(channel.waiting);
    }
    ports[way.port].free_at = free_at;
    digest.unfold(lp);
  }

  Release handle(const Credit& credit, auto& lp) {
    digest.fold(lp);
    lp.shared().grain().spend(lp);
    Release release{.free_at = ports[credit.port].free_at};
    Channel& channel = channel_of(credit);
    if (channel.waiting.empty()) {
      --channel.in_use;
    } else {
      forward(release.woken.emplace(queues.pop_front(channel.waiting)), credit, lp);
    }
    return release;
  }

  void undo(const Credit& credit, const Release& release, const auto& lp) {
    Channel& channel = channel_of(credit);
    if (release.woken) {
      queues.push_front(channel.waiting, *release.woken);
    } else {
      ++channel.in_use;
    }
    ports[credit.port].free_at = release.free_at;
    digest.unfold(lp);
  }

 private:
  Channel& channel_of(Credit way) { return ports[way.port].channels[way.channel]; }

  /// The credit that a chunk needs in order to leave.
  [[nodiscard]] Credit way_out(const Chunk& chunk, const Network& network) const {
    const std::uint32_t channel = chunk.channel + (network.is_global(chunk.port) ? 1U : 0U);
    return {static_cast<std::uint8_t>(network.exit(address, chunk.route, channel)),
            static_cast<std::uint8_t>(channel)};
  }

  /// The port serves chunks in the order in which they got their credits, so the time at which this
  /// one leaves is known now and takes no event of its own.
  void forward(const Buffered& buffered, Credit way, auto& lp) {
    const Network& network = lp.shared();
    const Link link = network.link(way.port);
    Picoseconds& free_at = ports[way.port].free_at;
    free_at = std::max(free_at, lp.now() + router_delay) + link.per_chunk;

    Chunk chunk = buffered.chunk;
    lp.send_at(buffered.sender, free_at + network.link(chunk.port).flight,
               Credit{chunk.port, chunk.channel});
    chunk.port = way.port;
    chunk.channel = way.channel & 3U;
    ++chunk.hops;
    lp.send_at(network.peer(address, way.port), free_at + link.flight, chunk);
  }
};

}  // namespace dragonfly
