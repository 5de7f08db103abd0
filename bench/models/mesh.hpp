// A network on chip, cycle by cycle. Each of 8 x 8 tiles has a core, a memory bank and an
// input-queued wormhole router with credit-based flow control. It has no `undo` and no
// `heap_bytes`. Time is in cycles.
//
// It cannot deadlock: XY routing leaves no cycle of channels that wait for each other, and cores
// and banks accept every flit at once, so a request never waits in the network for a reply. A
// bank's queue is bounded by the number of requests that the cores may have outstanding.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include <warpkit/program.hpp>

#include "common/digest.hpp"

namespace mesh {

using warpkit::LpId;
using Cycle = std::int64_t;

// Routers are the LPs from 0, row by row; cores follow them, and then banks.
inline constexpr LpId side = 8;
inline constexpr LpId tiles = side * side;
inline constexpr Cycle wire = 1;  // the delay of every link
inline constexpr std::uint32_t buffer_flits = 4;

enum Port : std::uint8_t { east, west, south, north, core, bank };
inline constexpr std::uint32_t ports = 6;

inline bool leads_to_router(Port port) { return port < core; }

/// The port of the next router at which a link from this port ends.
inline Port opposite(Port port) { return static_cast<Port>(port ^ 1U); }

/// The LP that a port of a tile's router leads to. There is none beyond the edge of the chip.
inline std::optional<LpId> peer(LpId tile, Port port) {
  if (port == east && tile % side < side - 1) return tile + 1;
  if (port == west && tile % side > 0) return tile - 1;
  if (port == south && tile / side < side - 1) return tile + side;
  if (port == north && tile / side > 0) return tile - side;
  if (port == core) return tiles + tile;
  if (port == bank) return 2 * tiles + tile;
  return std::nullopt;
}

struct Packet {
  LpId from;  // a tile, as is `to`
  LpId to;
  bool is_write;
  bool is_reply;

  /// A header, and a cache line in a write's request or a read's reply.
  [[nodiscard]] int flits() const { return is_write == is_reply ? 1 : 5; }
};
struct Flit {
  Packet packet;
  bool is_tail;
  Port input;  // of the router that receives it
};
struct Credit {
  Port output;  // of the router that receives it
};
struct Tick {};
struct Issue {};
struct Accessed {};

/// Ticks each cycle while it holds a flit. A tick moves at most one flit to each output.
struct Router {
  using Time = Cycle;
  using Events = warpkit::Events<Flit, Credit, Tick>;

  struct Buffered {
    Flit flit;
    Cycle arrived;
  };
  struct Output {
    std::uint32_t credits = buffer_flits;
    std::uint32_t input = 0;  // the last one granted
    bool held = false;        // by that input, until its packet's tail has passed
  };

  std::vector<std::deque<Buffered>> inputs = std::vector<std::deque<Buffered>>(ports);
  std::vector<Output> outputs = std::vector<Output>(ports);
  std::uint32_t flits = 0;
  example::Digest digest;

  void handle(const Flit& flit, auto& lp) {
    digest.fold(lp);
    if (inputs[flit.input].size() == buffer_flits) return lp.fail("a flit came without a credit.");
    inputs[flit.input].push_back({flit, lp.now()});
    if (++flits == 1) lp.send(lp.id(), 1, Tick{});
  }

  void handle(const Credit& credit, auto& lp) {
    digest.fold(lp);
    ++outputs[credit.output].credits;
  }

  void handle(const Tick& /*event*/, auto& lp) {
    digest.fold(lp);
    std::uint32_t requests[ports] = {};  // for each output, a bit for each input
    for (std::uint32_t input = 0; input < ports; ++input) {
      if (!inputs[input].empty() && inputs[input].front().arrived < lp.now())
        requests[route(lp.id(), inputs[input].front().flit.packet)] |= 1U << input;
    }
    for (std::uint32_t port = 0; port < ports; ++port) {
      if (arbitrate(outputs[port], requests[port])) forward(static_cast<Port>(port), lp);
    }
    if (flits > 0) lp.send(lp.id(), 1, Tick{});
  }

  /// Along the row first, and then along the column.
  static Port route(LpId tile, const Packet& packet) {
    if (packet.to % side != tile % side) return packet.to % side > tile % side ? east : west;
    if (packet.to != tile) return packet.to > tile ? south : north;
    return packet.is_reply ? core : bank;
  }

  /// Grants a free output round robin. Returns whether `output.input` may send in this cycle.
  static bool arbitrate(Output& output, std::uint32_t requests) {
    if (requests == 0 || output.credits == 0) return false;
    const auto is_requested = [&] { return (requests >> output.input & 1U) != 0; };
    if (output.held) return is_requested();
    do {
      output.input = (output.input + 1) % ports;
    } while (!is_requested());
    return true;
  }

  void forward(Port port, auto& lp) {
    Output& output = outputs[port];
    Flit flit = inputs[output.input].front().flit;
    inputs[output.input].pop_front();
    --flits;
    output.held = !flit.is_tail;
    lp.send(*peer(lp.id(), flit.input), wire, Credit{opposite(flit.input)});
    if (leads_to_router(port)) --output.credits;
    flit.input = opposite(port);
    lp.send(*peer(lp.id(), port), wire, flit);
  }
};

/// Sends the packets of a core or a bank to its router: a flit a cycle, while it has credits.
struct Interface {
  Port port;
  std::deque<Flit> waiting{};
  std::uint32_t credits = buffer_flits;
  Cycle last_arrival = 0;

  void send(const Packet& packet, auto& lp) {
    for (int left = packet.flits(); left > 0; --left) waiting.push_back({packet, left == 1, port});
    inject(lp);
  }

  void add_credit(auto& lp) {
    ++credits;
    inject(lp);
  }

  void inject(auto& lp) {
    for (; credits > 0 && !waiting.empty(); --credits) {
      last_arrival = std::max(last_arrival + 1, lp.now() + wire);
      lp.send_at(lp.id() % tiles, last_arrival, waiting.front());
      waiting.pop_front();
    }
  }
};

/// Reads and writes random banks, and stalls while it has `most_outstanding` requests unanswered.
struct Core {
  using Time = Cycle;
  using Events = warpkit::Events<Flit, Credit, Issue>;

  static constexpr std::uint32_t most_outstanding = 4;

  Interface network{core};
  std::uint32_t outstanding = 0;
  example::Digest digest;

  /// Computes for a while before the next request.
  static void compute(auto& lp) { lp.send(lp.id(), 1 + lp.random().integer(72), Issue{}); }

  void start(auto& lp) { compute(lp); }

  void handle(const Issue& /*event*/, auto& lp) {
    digest.fold(lp);
    const LpId home = lp.random().integer(tiles);
    network.send({lp.id() % tiles, home, lp.random().integer(4) == 0, false}, lp);
    if (++outstanding < most_outstanding) compute(lp);
  }

  void handle(const Flit& flit, auto& lp) {
    digest.fold(lp);
    if (flit.is_tail && outstanding-- == most_outstanding) compute(lp);
  }

  void handle(const Credit& /*event*/, auto& lp) {
    digest.fold(lp);
    network.add_credit(lp);
  }
};

/// Serves one request at a time, in the order of their arrival.
struct Bank {
  using Time = Cycle;
  using Events = warpkit::Events<Flit, Credit, Accessed>;

  static constexpr Cycle access = 12;

  Interface network{bank};
  std::deque<Packet> requests;
  example::Digest digest;

  void handle(const Flit& flit, auto& lp) {
    digest.fold(lp);
    if (!flit.is_tail) return;
    requests.push_back(flit.packet);
    if (requests.size() == 1) lp.send(lp.id(), access, Accessed{});
  }

  void handle(const Accessed& /*event*/, auto& lp) {
    digest.fold(lp);
    const Packet request = requests.front();
    requests.pop_front();
    network.send({request.to, request.from, request.is_write, true}, lp);
    if (!requests.empty()) lp.send(lp.id(), access, Accessed{});
  }

  void handle(const Credit& /*event*/, auto& lp) {
    digest.fold(lp);
    network.add_credit(lp);
  }
};

struct Results {};

struct Model {
  using Lps = warpkit::Lps<Router, Core, Bank>;

  void build(auto& simulation) const {
    const auto to_peers = [](LpId tile, auto& links) {
      for (const Port port : {east, west, south, north, core, bank}) {
        if (const auto to = peer(tile, port)) links.add(*to, wire);
      }
    };
    const auto to_router = [](LpId tile, auto& links) { links.add(tile, wire); };
    const auto routers = simulation.add(tiles, Router{});
    const auto cores = simulation.add(tiles, Core{});
    const auto banks = simulation.add(tiles, Bank{});
    simulation.link(routers, to_peers);
    simulation.link(cores, to_router);
    simulation.link(banks, to_router);
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Router, Core, Bank>(simulation);
  }
  Results results(auto& /*simulation*/) const { return {}; }
};

inline void add_flags(CLI::App& /*app*/, Model& /*model*/) {}
inline warpkit::program::Figures figures(const Results& /*results*/) { return {}; }

}  // namespace mesh
