// Large LPs and bursts of events. Each filter runs every packet through an automaton of its own.
// Packets come in trains, and the last of one train starts another, towards a random filter.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "common/digest.hpp"

namespace trains {

struct Shape {
  std::uint32_t filters = 1024;
  std::uint32_t rules = 4096;  ///< transitions of an automaton
  std::uint32_t length = 16;   ///< of a train
};

struct Packet {
  std::uint32_t address;
  std::uint32_t behind;  ///< packets of its train
};

struct Filter {
  using Events = warpkit::Events<Packet>;
  using Shared = Shape;

  example::Digest digest;
  std::vector<std::uint32_t> rules;

  void start(auto& lp) {
    rules.resize(lp.shared().rules);
    for (std::uint32_t& rule : rules) rule = lp.random().integer(lp.shared().rules);
    send_train(lp);
  }

  void handle(const Packet& packet, auto& lp) {
    const auto size = static_cast<std::uint32_t>(rules.size());
    std::uint32_t state = 0;
    for (std::uint32_t symbol = 0; symbol < size / 64; ++symbol) {
      const std::uint32_t input = (state + packet.address + symbol) * 0x9e3779b9;
      state = rules[std::uint64_t{input} * size >> 32U];
    }
    rules[packet.address % size] = state;
    digest.fold(lp);
    digest.value += state;
    if (packet.behind == 0) send_train(lp);
  }

  static void send_train(auto& lp) {
    const warpkit::LpId to = lp.random().integer(lp.count());
    double delay = 1 + lp.random().exponential(1.0);
    for (std::uint32_t behind = lp.shared().length; behind-- > 0;
         delay += 0.25 / lp.shared().length)
      lp.send(to, delay, Packet{lp.random().integer(1U << 16U), behind});
  }
};

struct Model {
  using Lps = warpkit::Lps<Filter>;

  Shape shape;

  void build(auto& simulation) const {
    simulation.share(shape);
    simulation.add(shape.filters, Filter{});
  }

  std::uint64_t digest(auto& simulation) const { return example::total_digest<Filter>(simulation); }
};

inline void add_flags(CLI::App& app, Model& model) {
  app.add_option("--lps", model.shape.filters, "Filters")->check(CLI::Range(1, 1 << 20));
  app.add_option("--rules", model.shape.rules, "Transitions of each, 4 bytes apiece")
      ->check(CLI::Range(1, 1 << 20));
  app.add_option("--train", model.shape.length, "Packets in a train")->check(CLI::Range(1, 4096));
}

}  // namespace trains
