// The default balance policy in whole runs.
#include <algorithm>
#include <sstream>
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/placement/active_partition.hpp>
#include <warpkit/transport/threads/system_limits.hpp>

#include "support/script.hpp"

namespace automatic_test {

using namespace support;
using namespace warpkit;

using Default = Simulation<Actor>;

/// Each LP passes its token on to one that blocks put on another worker.
Script rings() {
  const auto pass = [](Stage& stage, int hops) {
    stage.memory = (stage.memory * 31 + hops) % 1000003;
    stage.send((stage.id + stage.count / 4) % stage.count, 0.1 + stage.random.exponential(1.0),
               hops + 1);
  };
  return {[=](Stage& stage) { pass(stage, 0); }, pass};
}

auto memories(auto& simulation) { return simulation.template gather<Actor>(&Actor::memory); }

TEST_CASE("more threads than cores are not used, and the summary says so") {
  const std::uint32_t cores = detail::available_cores();
  auto simulation =
      cast<Default>(rings(), 64, {.threads = cores + 2, .placement = placement::RoundRobin{}});
  const Summary summary = simulation.run_until(2);
  CHECK(summary.layout.workers == cores + 2);
  CHECK(summary.workers_used <= cores);
  CHECK(summary.workers.back().executed_events == 0);
  std::ostringstream printed;
  printed << summary;
  CHECK(mentions(printed.str(), " used: " + summary.workers_reason));
}

TEST_CASE(
    "a host that steps and injects gets the sequential result, however many workers are active") {
  auto alone = cast<Sequential>(rings(), 8);
  auto many = cast<Default>(rings(), 8, {.threads = 2});
  for (int step = 1; step <= 2000; ++step) {
    REQUIRE(many.run_until(step).committed_events == alone.run_until(step).committed_events);
    if (step % 100 != 0) continue;
    alone.inject(3, step + 0.5, Note{step});
    many.inject(3, step + 0.5, Note{step});
    REQUIRE(many.find(Id<Actor>{7})->memory == alone.find(Id<Actor>{7})->memory);
  }
  CHECK(memories(many) == memories(alone));
}

TEST_CASE("LPs are shared evenly among any number of workers, also in a given placement") {
  const std::vector<detail::Range> ranges{{0, 4700, 0}};
  detail::ActivePartition active_partition({.workers = 47, .threads = 47}, ranges, 1,
                                           placement::RoundRobin{}, 47);
  for (const std::uint32_t active : {32U, 5U, 46U}) {
    active_partition.set_active(active);
    std::vector<LpId> sizes(active);
    for (LpId id = 0; id < 4700; ++id) ++sizes.at(active_partition.partition().owner(id));
    CHECK(std::ranges::max(sizes) - std::ranges::min(sizes) <= 1);
  }
}

/// Asks for one worker once both have executed some events.
struct Reducing : balance::Automatic {
  using Automatic::Automatic;

  struct Director final : detail::Director {
    explicit Director(const detail::BalanceLimits& /*limits*/) {}
    [[nodiscard]] std::string_view reason() const override { return "it was asked to"; }
    std::uint64_t review(const Report& all, double /*now*/) override {
      return !has_asked && all.executed_events > 10 ? detail::wants_pause : 0;
    }
    [[nodiscard]] bool wants_to_pause() const override { return false; }
    detail::Plan plan() override { return {1}; }
    void carried_out(double /*seconds*/, const detail::Plan& /*done*/) override {
      has_asked = true;
    }
    bool has_asked = false;
  };
};

struct Large {
  using Events = warpkit::Events<Note>;
  void start(auto& lp) { handle(Note{}, lp); }
  void handle(const Note& note, auto& lp) { lp.send(1 - lp.id(), 1.0, note); }
  [[nodiscard]] static std::size_t heap_bytes() { return std::size_t{16} << 20U; }
  std::vector<int> table{};
};

TEST_CASE(
    "checkpoints that fill over a third of the budget do not keep a run from using fewer workers") {
  constexpr std::size_t memory = std::size_t{80} << 20U;
  Simulation<Large, Reducing> simulation(
      {.transport = transport::Simulated{.workers = 2, .threads = 2}, .memory = memory});
  simulation.add<Large>(2);
  const Summary summary = simulation.run_until(200);
  CHECK(summary.peak_bytes > memory / 3);
  CHECK(summary.workers_used == 1);
}

/// An LP's mark counts the events that it has handled.
struct Counting : sync::TimeWarp {
  using TimeWarp::TimeWarp;

  struct Mark {
    int events = 0;
  };
  static void arrive(Mark& lp, const Mark& /*event*/) { ++lp.events; }
  static Mark depart(const Mark& lp, bool /*remote*/, double /*delay*/) { return lp; }
  static void committed(const Mark& event) { most = std::max(most, event.events); }
  static inline int most = 0;
};

TEST_CASE("an LP that migrates in a pause keeps the sync policy's mark") {
  Simulation<Large, Counting, Reducing> simulation(
      {.transport = transport::Simulated{.workers = 2, .threads = 2}});
  simulation.add<Large>(2);
  CHECK(simulation.run_until(200).migrations > 0);
  CHECK(Counting::most == 198);  // the last event, at 199, was sent by the one at 198
}

TEST_CASE("balance::Anywhere learns to keep each ring on one worker") {
  const Options options{.transport = transport::Simulated{.workers = 4}};
  auto alone = cast<Sequential>(rings(), 256);
  auto placed = cast<Simulation<Actor, balance::Anywhere>>(rings(), 256, options);
  const Summary early = placed.run_until(400);
  const Summary late = placed.run_until(450);
  CHECK(early.migrations > 0);
  CHECK(early.remote_events > 1000);
  CHECK(late.remote_events == early.remote_events);
  alone.run_until(450);
  CHECK(memories(placed) == memories(alone));
  CHECK(cast<Default>(rings(), 256, options).run_until(400).migrations == 0);
}

}  // namespace automatic_test
