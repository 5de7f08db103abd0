#include <functional>

#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

namespace actions_test {

/// Asks for callbacks that are empty, and fails without a word at time 2.
struct Terse {
  using Events = warpkit::Events<int>;

  void start(auto& lp) { lp.send(lp.id(), 1.0, 0); }
  void handle(int /*event*/, auto& lp) {
    lp.on_commit(std::function<void()>());
    if (lp.now() == 2) lp.fail("");
    lp.send(lp.id(), 1.0, 0);
  }
  void finish(auto& lp) { lp.on_commit(std::function<void()>()); }
};

using Simulation = warpkit::Simulation<Terse, warpkit::sync::Sequential>;

TEST_CASE("an empty callback is ignored, in a handler and in finish") {
  Simulation simulation;
  simulation.add<Terse>(1);
  CHECK(simulation.run_until(2).committed_events == 1);
  CHECK_NOTHROW(simulation.finish());
}

TEST_CASE("a failure without a message is an error, and not a stop") {
  Simulation simulation;
  simulation.add<Terse>(1);
  CHECK_THROWS_WITH_AS(simulation.run_until(5),
                       "LP 0 (Terse) at time 2, handling int: ", warpkit::Error);
}

}  // namespace actions_test
