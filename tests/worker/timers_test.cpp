// Memory follows the live timers, and an infinite delay means never.
#include <limits>

#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

namespace timers_test {

using namespace warpkit;

struct Beat {};
struct Silence {};
struct Echo {};

struct Habits {
  double until = 0;
  double timeout = 1e6;
  bool cancels_twice = false;
};

/// Sets a long timeout again with every beat, and passes beats on at random.
struct Peer {
  using Events = warpkit::Events<Beat, Silence, Echo>;
  using Shared = Habits;

  Timer timeout;
  Timer first;  ///< a second handle on the first timeout
  std::uint64_t withdrawn = 0;
  int echoes = 0;

  void start(auto& lp) {
    first = timeout = lp.set_timer(lp.shared().timeout, Silence{});
    lp.send(lp.id(), 1.0, Beat{});
    if (lp.count() > 1) lp.send(lp.id(), lp.shared().until, Beat{});
  }

  void handle(const Beat& beat, auto& lp) {
    withdrawn += lp.cancel(timeout) ? 1U : 0U;
    if (lp.now() >= lp.shared().until) return end(lp);
    timeout = lp.set_timer(lp.shared().timeout, Silence{});
    lp.send(lp.random().integer(lp.count()), lp.count() == 1 ? 1 : lp.random().exponential(1.0),
            beat);
  }

  void handle(const Silence& /*silence*/, auto& lp) { lp.fail("timed out"); }
  void handle(const Echo& /*echo*/, auto& /*lp*/) { ++echoes; }

  void end(auto& lp) {
    if (lp.shared().cancels_twice && lp.cancel(first))
      lp.send(lp.id(), lp.shared().timeout, Echo{});
  }
};

template <class... Policies>
auto peers(const Habits& habits, LpId count, const Options& options = {}) {
  Simulation<Peer, Policies...> simulation(options);
  simulation.share(habits);
  simulation.template add<Peer>(count);
  return simulation;
}

TEST_CASE("cancelled timers take no memory, and keep no run going") {
  const Habits habits{.until = 5000};
  auto alone = peers<sync::Sequential>(habits, 32);
  auto many = peers<>(habits, 32, {.transport = transport::Simulated{.workers = 2, .threads = 2}});
  for (const Summary& summary : {alone.run_until(9000), many.run_until(9000)}) {
    CHECK(summary.stop_reason == StopReason::no_events);
    CHECK(summary.peak_bytes <
          summary.committed_events * 40);  // a timer and its cancellation take 64
  }
  CHECK(many.run().rollbacks > 0);
  CHECK(many.gather<Peer>(&Peer::withdrawn) == alone.gather<Peer>(&Peer::withdrawn));
}

TEST_CASE("cancelling a purged timer through a second handle silences no other event") {
  // The echo is send number 32768, and so shares the low bits of its count with the first timer.
  auto simulation = peers<sync::Sequential>({.until = 16384, .cancels_twice = true}, 1);
  simulation.run();
  CHECK(simulation.gather<Peer>(&Peer::echoes)[0] == 1);
}

TEST_CASE("a timer with an infinite delay never fires, and can be cancelled") {
  auto simulation = peers<sync::Sequential>(
      {.until = 4, .timeout = std::numeric_limits<double>::infinity(), .cancels_twice = true}, 1);
  CHECK(simulation.run().time == 4);
  CHECK(simulation.gather<Peer>(&Peer::withdrawn)[0] == 4);
  CHECK(simulation.gather<Peer>(&Peer::echoes)[0] == 0);
}

}  // namespace timers_test
