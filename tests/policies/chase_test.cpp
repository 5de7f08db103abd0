#include <algorithm>

#include <doctest/doctest.h>

#include "support/switchable.hpp"

namespace chase {

struct Ball {};
struct Serve {};
struct Veto {
  int steps;
};

constexpr int endless = 100000;
int returns = 0;  // not rolled back; it ends a chase that the engine does not

/// LP 2 serves, but LP 3 vetoes that too late. LPs 0 and 1 each return one ball without a delay,
/// and so return another whenever the last was cancelled.
struct Player {
  using Events = warpkit::Events<Ball, Serve, Veto>;
  using Shared = Veto;
  bool done = false;

  void start(auto& lp) {
    if (lp.id() == 2) lp.send(2, 1.0, Serve{});
    if (lp.id() == 3) lp.send(3, 0.5, lp.shared());
  }
  void handle(const Veto& veto, auto& lp) {
    done = true;
    if (lp.id() == 3) lp.send(veto.steps > 0 ? 3 : 2, 0.0, Veto{veto.steps - 1});
  }
  void handle(const Serve& /*serve*/, auto& lp) const {
    if (!done) lp.send(0, 0.0, Ball{});
  }
  void handle(const Ball& ball, auto& lp) {
    if (!done && ++returns < endless) lp.send(1 - lp.id(), 0.0, ball);
    done = true;
  }
};

TEST_CASE("an anti-event catches a wrong event that stays one round trip ahead of it") {
  int longest = 0;
  for (std::size_t gvt = 0; gvt < support::Gvts::names.size(); ++gvt) {
    support::switches = {.gvt = gvt};
    for (const int steps : {10, 40, 150}) {
      warpkit::Simulation<Player, warpkit::sync::Optimistic, support::AnyGvt> simulation(
          {.transport = warpkit::transport::Simulated{.workers = 4}});
      simulation.share(Veto{steps});
      simulation.add<Player>(4);
      returns = 0;
      CHECK(simulation.run().committed_events == steps + 3);
      CHECK_MESSAGE(returns < endless, support::Gvts::names[gvt]);
      longest = std::max(longest, returns);
    }
  }
  CHECK(longest > 100);  // there was a chase
}

}  // namespace chase
