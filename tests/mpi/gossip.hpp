// A small model with all that is hard to carry between ranks: short and zero delays, events and
// state that own memory, output, and faults on request.
#pragma once

#include <bit>
#include <cstdint>
#include <deque>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include <warpkit/adapters/cereal.hpp>
#include <warpkit/transport/mpi.hpp>
#include <warpkit/warpkit.hpp>

namespace gossip {

struct Ping {
  std::uint32_t hops = 0;
};

struct Rumour {
  std::string words;
  void serialize(auto& archive) { archive(words); }
};

enum class Fault { none, factory, handler, commit, stop };

struct Plot {
  warpkit::LpId lps = 48;
  Fault fault = Fault::none;  ///< strikes the last LP, which lives on the last rank
  double least_delay = 0;     ///< of a Ping
  std::uint32_t hops = 0;     ///< of the first Pings; every fourth starts a Rumour
};

struct Memory {
  std::uint64_t digest = 0;
  std::deque<std::string> heard;
  void serialize(auto& archive) { archive(digest, heard); }
  bool operator==(const Memory&) const = default;
};

struct Villager {
  using Events = warpkit::Events<Ping, Rumour>;
  using Shared = Plot;
  Memory memory;

  void start(auto& lp) { lp.send(lp.id(), lp.random().exponential(1.0), Ping{lp.shared().hops}); }

  void handle(const Ping& ping, auto& lp) {
    note(lp);
    auto& random = lp.random();
    const double delay =
        lp.shared().least_delay + (random.bernoulli(0.1) ? 0.0 : random.exponential(1.0));
    lp.send(random.integer(lp.count()), delay, Ping{ping.hops + 1});
    if (ping.hops % 4 == 0) {
      // Now and then longer than one MPI message.
      const std::size_t length = random.bernoulli(0.02) ? 70000 : ping.hops;
      const auto letter = static_cast<char>('a' + lp.id() % 26);
      lp.send(random.integer(lp.count()), 0.25, Rumour{std::string(length, letter)});
    }
    if (lp.id() == lp.count() - 1 && lp.now() > 5) misbehave(lp);
  }

  void handle(const Rumour& rumour, auto& lp) {
    note(lp);
    memory.digest += std::hash<std::string>{}(rumour.words);
    memory.heard.push_back(rumour.words.substr(0, 40));
    if (memory.heard.size() > 3) memory.heard.pop_front();
    lp.print(lp.now(), ": ", lp.id(), " heard ", rumour.words.size(), " letters\n");
  }

  void note(const auto& lp) {
    memory.digest = (memory.digest ^ std::bit_cast<std::uint64_t>(lp.now())) * 0x9e3779b97f4a7c15U +
                    lp.sender();
  }

  static void misbehave(auto& lp) {
    const Fault fault = lp.shared().fault;
    if (fault == Fault::handler) throw std::runtime_error("a bad handler");
    if (fault == Fault::commit) lp.on_commit([] { throw std::runtime_error("a bad callback"); });
    if (fault == Fault::stop) lp.stop();
  }
};

template <class... Policies>
using Village = warpkit::Simulation<Villager, Policies...>;
using Sequential = Village<warpkit::sync::Sequential>;

inline warpkit::Options on_ranks(unsigned threads) {
  warpkit::Options options;
  options.transport = warpkit::transport::Mpi{};
  options.threads = threads;
  return options;
}

inline int world_rank() { return warpkit::transport::MpiSession().rank(); }
inline int world_size() { return warpkit::transport::MpiSession().ranks(); }

struct Outcome {
  std::vector<Memory> memories;
  std::string printed;
  warpkit::Summary summary;
};

/// `run` gets the simulation once it is built, and returns its last summary.
template <class Simulation, class Lp = Villager>
Outcome play(warpkit::Options options, const Plot& plot, const auto& run) {
  std::ostringstream printed;
  options.output = &printed;
  Simulation simulation(options);
  simulation.share(plot);
  simulation.template add<Lp>(plot.lps, [plot](warpkit::LpId index) {
    if (plot.fault == Fault::factory && index == plot.lps - 1)
      throw std::runtime_error("a bad factory");
    return Lp{};
  });
  const warpkit::Summary summary = run(simulation);
  auto memories = simulation.template gather<Lp>([](const Lp& lp) { return lp.memory; });
  return {std::move(memories), printed.str(), summary};
}

template <class Simulation, class Lp = Villager>
Outcome play(const warpkit::Options& options, const Plot& plot = {}) {
  return play<Simulation, Lp>(options, plot,
                              [](auto& simulation) { return simulation.run_until(30.0); });
}

}  // namespace gossip
