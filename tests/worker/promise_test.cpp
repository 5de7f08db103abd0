// Options::least_delay, and Options::speculate.
#include <doctest/doctest.h>

#include "support/script.hpp"

namespace promise_test {

using namespace support;
using namespace warpkit;

TEST_CASE("a broken promise names both LPs and the delay, on every layout") {
  const Script hasty{[](Stage& stage) { stage.send((stage.id + 1) % 4, 0, 0); },
                     [](Stage& stage, int /*value*/) {
                       stage.send(stage.id, 0.25, 0);
                       if (stage.id == 1 && stage.now == 3) stage.send(2, 0.125, 0);
                     }};
  const auto check = [](auto& simulation, auto& /*output*/) {
    CHECK(error_of([&] { simulation.run_until(9); }) ==
          "LP 1 (Actor) at time 3, handling Note: sent an event to LP 2 (Actor) with a delay of "
          "0.125, but Options::least_delay promises 1.");
  };
  on_every_layout(hasty, 4, check, {.least_delay = 1});
}

TEST_CASE("a stop keeps the promise too, and a wrong Options::lookahead is still ignored") {
  Script script = hold_model(0.5);
  script.handle = [pass = script.handle](Stage& stage, int value) {
    pass(stage, value);
    if (stage.now > 5) stage.stop(0.25);
  };
  const auto refused = [](auto& simulation, auto& /*output*/) {
    CHECK(mentions(error_of([&] { simulation.run(); }), "asked to stop with a delay of 0.25"));
  };
  on_every_layout(script, 16, refused, {.least_delay = 0.5});
  const auto stops = [](auto& simulation, auto& /*output*/) {
    CHECK(simulation.run().stop_reason == StopReason::requested);
  };
  on_every_layout(script, 16, stops, {.lookahead = 9});
}

TEST_CASE("an interrupted run with safe events stops at a state from which it continues exactly") {
  std::atomic<bool> interrupt = true;
  Script script = hold_model(0.5);
  script.handle = [&, pass = script.handle](Stage& stage, int value) {
    pass(stage, value);
    if (stage.id == 0) interrupt = true;
  };
  auto simulation =
      cast<Parallel>(script, 64,
                     {.transport = transport::Simulated{.workers = 3, .hostile = true},
                      .interrupt = &interrupt,
                      .least_delay = 0.5});
  int interruptions = 0;
  Summary summary;
  do {
    interrupt = false;
    summary = simulation.run_until(20);
    const auto before = [&](double end) {
      return cast<Sequential>(hold_model(0.5), 64).run_until(end).committed_events;
    };
    REQUIRE(summary.committed_events == before(summary.time));
  } while (summary.stop_reason == StopReason::interrupted && ++interruptions < 1000);
  CHECK(interruptions > 3);
  CHECK(summary.safe_events > 0);
}

/// Sends LP 0 to worker 1 at the first chance.
struct Evict {
  static constexpr Axis axis = Axis::balance;
  static constexpr std::string_view name = "Evict";
  bool due;

  explicit Evict(const Setting& setting) : due(setting.worker == 0) {}
  void advance(const Progress& /*progress*/, auto& mover) {
    if (std::exchange(due, false)) mover.move(0, 1);
  }
};

TEST_CASE("the time reached is the latest event's, though an LP arrives with an earlier safe one") {
  const Script once{[](Stage& stage) { stage.send(stage.id, 1 + stage.id, 0); },
                    [](Stage& /*stage*/, int /*value*/) {}};
  const Options options{
      .transport = transport::Simulated{.workers = 2}, .least_delay = 10, .speculate = false};
  const Summary summary = cast<Simulation<Actor, Evict>>(once, 2, options).run();
  CHECK(summary.migrations == 1);
  CHECK(summary.time == 2);
}

TEST_CASE("without speculation no handler meets a state that the sequential run does not") {
  int empty_shelves = 0;
  // LP 0 is slow, and stocks LP 1's shelf just before that opens.
  const Script shop{[](Stage& stage) { stage.send(stage.id, stage.id == 0 ? 0 : 0.5, 0); },
                    [&](Stage& stage, int goods) {
                      if (goods == 0) stage.send(stage.id, 1, 0);
                      if (stage.id == 0) return stage.send(1, 0.25, 1);
                      if (goods == 0 && stage.memory == 0) ++empty_shelves;
                      stage.memory = goods;
                    }};
  for (const double least_delay : {0.0, 0.25}) {
    for (const bool speculate : {true, false}) {
      empty_shelves = 0;
      const Options options{.transport = transport::Simulated{.workers = 2, .slowdown = {50}},
                            .least_delay = least_delay,
                            .speculate = speculate};
      CHECK(cast<Parallel>(shop, 2, options).run_until(200).committed_events == 600);
      CHECK((empty_shelves > 0) == speculate);
    }
  }
}

}  // namespace promise_test
