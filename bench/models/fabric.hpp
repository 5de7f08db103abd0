// A leaf-and-spine network, written the natural way: each switch has a deque for each port, and
// each server sets its timeout again with every reply. It has no `undo` and no `heap_bytes`. Time
// is in nanoseconds.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include <warpkit/program.hpp>

#include "common/digest.hpp"

namespace fabric {

using warpkit::LpId;

// Servers are the LPs from 0; leaves follow them, and then spines.
inline constexpr LpId per_leaf = 16;
inline constexpr LpId leaves = 64;
inline constexpr LpId spines = 16;
inline constexpr LpId servers = leaves * per_leaf;
inline constexpr std::int64_t cable = 400;

struct Frame {
  LpId from;
  LpId to;
  std::uint32_t call;
  bool is_reply;

  [[nodiscard]] std::int64_t length() const { return is_reply ? 1000 : 80; }
};
struct Sent {
  std::uint32_t port;
};
struct GiveUp {};

struct Switch {
  using Time = std::int64_t;
  using Events = warpkit::Events<Frame, Sent>;

  std::vector<std::deque<Frame>> ports;  // a leaf's lead to its servers, and then to the spines
  example::Digest digest{};

  void handle(const Frame& frame, auto& lp) {
    digest.fold(lp);
    const LpId leaf = frame.to / per_leaf;
    const std::uint32_t port = is_spine(lp.id()) ? leaf
                               : lp.id() == servers + leaf
                                   ? frame.to % per_leaf
                                   : per_leaf + (frame.from + frame.call) % spines;
    if (ports[port].size() == 48) return;
    ports[port].push_back(frame);
    if (ports[port].size() == 1) forward(port, lp);
  }

  void handle(const Sent& sent, auto& lp) {
    digest.fold(lp);
    ports[sent.port].pop_front();
    if (!ports[sent.port].empty()) forward(sent.port, lp);
  }

  static bool is_spine(LpId id) { return id >= servers + leaves; }

  void forward(std::uint32_t port, auto& lp) {
    const Frame& frame = ports[port].front();
    const LpId next = is_spine(lp.id()) ? servers + port
                      : port < per_leaf ? frame.to
                                        : servers + leaves + port - per_leaf;
    lp.send(next, frame.length() + cable, frame);
    lp.send(lp.id(), frame.length(), Sent{port});
  }
};

/// Keeps a few calls to random peers open.
struct Server {
  using Time = std::int64_t;
  using Events = warpkit::Events<Frame, GiveUp>;

  std::uint32_t calls = 0;
  warpkit::Timer timeout;
  example::Digest digest;

  void start(auto& lp) {
    for (int open = 0; open < 4; ++open) call(lp);
  }

  void handle(const Frame& frame, auto& lp) {
    digest.fold(lp);
    if (frame.is_reply) return call(lp);
    transmit({frame.to, frame.from, frame.call, true}, lp);
  }

  void handle(const GiveUp& /*event*/, auto& lp) {
    digest.fold(lp);
    start(lp);
  }

  void call(auto& lp) {
    transmit({lp.id(), lp.random().integer(servers), ++calls, false}, lp);
    lp.cancel(timeout);
    timeout = lp.set_timer(100'000, GiveUp{});
  }

  static void transmit(const Frame& frame, auto& lp) {
    lp.send(servers + lp.id() / per_leaf, frame.length() + cable + lp.random().integer(200), frame);
  }
};

struct Results {};

struct Model {
  using Lps = warpkit::Lps<Server, Switch>;

  void build(auto& simulation) const {
    const auto add_switches = [&](LpId count, LpId ports) {
      simulation.add(count,
                     [=](LpId /*index*/) { return Switch{std::vector<std::deque<Frame>>(ports)}; });
    };
    simulation.add(servers, Server{});
    add_switches(leaves, per_leaf + spines);
    add_switches(spines, leaves);
  }

  std::uint64_t digest(auto& simulation) const {
    return example::total_digest<Server, Switch>(simulation);
  }
  Results results(auto& /*simulation*/) const { return {}; }
};

inline void add_flags(CLI::App& /*app*/, Model& /*model*/) {}
inline warpkit::program::Figures figures(const Results& /*results*/) { return {}; }

}  // namespace fabric
