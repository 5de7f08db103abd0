// A disease among herds, written the natural way: each farm keeps its animals in a vector of 12 KB,
// of which an event changes one. It has no `undo` and no `heap_bytes`. Time is in days.
#pragma once

#include <cstdint>
#include <vector>

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "common/digest.hpp"

namespace epidemic {

inline constexpr double shortest_haul = 0.2;

struct Animal {
  std::uint32_t bouts = 0;
  bool sheds = false;
  bool immune = false;
};

struct Shed {  // a sick animal may pass the disease on
  std::uint32_t animal;
};
struct Wane {
  std::uint32_t animal;
};
struct Lorry {};  // brings it from another farm

struct Farm {
  using Events = warpkit::Events<Shed, Wane, Lorry>;

  std::vector<Animal> herd = std::vector<Animal>(1536);
  example::Digest digest;

  void start(auto& lp) {
    for (int sick = 0; sick < 32; ++sick) infect(lp);
  }

  void handle(const Lorry& /*lorry*/, auto& lp) {
    digest.fold(lp);
    infect(lp);
  }

  void handle(const Shed& shed, auto& lp) {
    digest.fold(lp);
    warpkit::Random& random = lp.random();
    if (random.bernoulli(0.2)) {
      herd[shed.animal].sheds = false;
      return lp.send(lp.id(), random.exponential(30.0), Wane{shed.animal});
    }
    lp.send(lp.id(), random.exponential(1.0), shed);
    if (!random.bernoulli(0.08)) return infect(lp);
    const warpkit::LpId reach = random.bernoulli(0.25) ? lp.count() : 6;
    const warpkit::LpId buyer = (lp.id() + random.integer(reach)) % lp.count();
    lp.send(buyer, shortest_haul + random.exponential(0.6), Lorry{});
  }

  void handle(const Wane& wane, auto& lp) {
    digest.fold(lp);
    herd[wane.animal].immune = false;
  }

  void infect(auto& lp) {
    const auto index = static_cast<std::uint32_t>(lp.random().integer(herd.size()));
    if (herd[index].immune || !lp.random().bernoulli(0.6)) return;
    herd[index] = {herd[index].bouts + 1, true, true};
    lp.send(lp.id(), lp.random().exponential(2.0), Shed{index});
  }
};

struct Results {};

struct Model {
  using Lps = Farm;
  std::uint32_t farms = 512;

  void build(auto& simulation) const { simulation.add(farms, Farm{}); }
  std::uint64_t digest(auto& simulation) const { return example::total_digest<Farm>(simulation); }
  Results results(auto& /*simulation*/) const { return {}; }
};

inline void add_flags(CLI::App& app, Model& model) { app.add_option("--farms", model.farms); }
inline warpkit::program::Figures figures(const Results& /*results*/) { return {}; }

}  // namespace epidemic
