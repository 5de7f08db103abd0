// The default balance policy in whole runs.
#include <sstream>

#include <doctest/doctest.h>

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

TEST_CASE("a host that steps and injects gets the sequential result, however the workers fold") {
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
