// Timers, background events, the warm-up and the budget in windows; and LPs that cannot be copied.
#include <atomic>
#include <memory>
#include <sstream>
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/study/warm_up.hpp>
#include <warpkit/warpkit.hpp>

#include "support/script.hpp"

namespace window_features_test {

using namespace warpkit;
using support::error_of;
using support::mentions;

struct Rules {
  double delay = 1;
  double last = 1e9;      ///< no token moves later
  double hurry_at = 1e9;  ///< one token moves at once from this time on
  double timeout = 1e6;
  bool multiplies = false;
  std::size_t ballast = 0;
};

/// It cannot be copied, which no window needs.
struct Token {
  std::unique_ptr<int> hops;
};
struct Timeout {};
struct Heartbeat {
  static constexpr bool in_background = true;
};

template <class Owned>
struct Relay {
  using Events = warpkit::Events<Token, Timeout, Heartbeat>;
  using Shared = Rules;
  static constexpr const char* name = "Relay";

  Owned owned{};
  std::vector<char> ballast{};
  Timer timer{};
  Counter tokens{};
  std::uint64_t hash = 0;

  void start(auto& lp) {
    ballast.resize(lp.shared().ballast);
    pass(0, lp);
    if (lp.id() == 0) lp.send(lp.id(), 50, Heartbeat{});
  }
  void handle(const Token& token, auto& lp) {
    ++tokens;
    hash = hash * 31 + static_cast<unsigned>(*token.hops) + lp.sender();
    lp.cancel(timer);
    if (lp.now() > lp.shared().last) return;
    timer = lp.set_timer(lp.shared().timeout, Timeout{});
    pass(*token.hops + 1, lp);
    if (lp.shared().multiplies) pass(0, lp);
  }
  void handle(const Timeout& /*timeout*/, auto& /*lp*/) { hash *= 3; }
  void handle(const Heartbeat& heartbeat, auto& lp) {
    hash *= 5;
    lp.send(lp.id(), 50, heartbeat);
  }

  void pass(int hops, auto& lp) {
    const bool hurries = lp.id() == 1 && lp.now() > lp.shared().hurry_at;
    const double delay = hurries ? 0.01 : lp.shared().delay + lp.random().exponential(1.0);
    lp.send(lp.random().integer(lp.count()), delay, Token{std::make_unique<int>(hops)});
  }
};

using Copied = Relay<int>;
using Unique = Relay<std::vector<std::unique_ptr<int>>>;

template <class Lp, class... Policies>
Simulation<Lp, Policies...> relays(const Rules& rules, const Options& options) {
  Simulation<Lp, Policies...> simulation(options);
  simulation.share(rules);
  simulation.template add<Lp>(64);
  return simulation;
}

const auto reference = relays<Copied, sync::Sequential>;
const auto windowed = relays<Copied, sync::Windowed, balance::None>;
const auto unique = relays<Unique>;

template <class Lp, class... Policies>
std::uint64_t digest(Simulation<Lp, Policies...>& simulation) {
  return simulation.reduce(std::uint64_t{0}, [](const Lp& lp) {
    return lp.hash + static_cast<std::uint64_t>(lp.tokens.value());
  });
}

Options machine(std::uint32_t workers = 4, std::uint32_t threads = 2) {
  return {.transport = transport::Simulated{.workers = workers, .threads = threads}};
}

TEST_CASE("background events and cancelled timers do not keep a run in windows going") {
  const Rules rules{.last = 200, .timeout = 20};
  auto alone = reference(rules, {});
  const Summary expected = alone.run();
  for (const Options& options : {Options{.threads = 2}, machine()}) {
    auto simulation = windowed(rules, options);
    const Summary summary = simulation.run();
    CHECK(summary.window_events > expected.committed_events / 2);
    CHECK(summary.stop_reason == StopReason::no_events);
    CHECK(summary.committed_events == expected.committed_events);
    CHECK(simulation.now() == alone.now());
    CHECK(digest(simulation) == digest(alone));
  }
}

TEST_CASE("cancelled timers are purged from the windows' queues") {
  Options options{.threads = 2, .memory = 2U << 20U, .least_delay = 1};
  auto simulation = windowed({}, options);
  const Summary summary = simulation.run_until(2000);
  CHECK(summary.committed_events * 2 * 40 > 2 * options.memory);  // what they would take
  CHECK(summary.window_events > summary.committed_events / 10 * 9);
  CHECK(summary.peak_bytes < options.memory);
}

TEST_CASE("a recovery does not bring back the statistics of the warm-up") {
  const Rules rules{.hurry_at = 100};
  auto alone = reference(rules, {});
  Options options = machine();
  auto simulation = windowed(rules, options);
  warm_up(alone, 100);
  warm_up(simulation, 100);
  const Summary before = simulation.run_until(100);
  REQUIRE(before.window_events > 0);
  alone.run_until(110);
  CHECK(simulation.run_until(110).spoilt_windows > before.spoilt_windows);
  CHECK(digest(simulation) == digest(alone));
}

TEST_CASE("without room for a copy of the state, nothing is guessed") {
  const Rules rules{.ballast = 1U << 17U};
  Options options = machine(2);
  CHECK(windowed(rules, options).run_until(60).window_events > 0);
  options.memory = 8U << 20U;
  const Summary summary = windowed(rules, options).run_until(60);
  CHECK(summary.window_events == 0);
  CHECK(summary.peak_bytes <= options.memory);
}

TEST_CASE("LPs that cannot be copied run in windows under a promise, and else on one worker") {
  auto alone = reference({}, {});
  alone.run_until(50);
  for (Options options : {Options{.threads = 2}, machine()}) {
    auto on_one = unique({}, options);
    Summary summary = on_one.run_until(50);
    CHECK(summary.workers_used == 1);
    CHECK(summary.workers_reason.starts_with("Relay cannot be copied"));
    CHECK(summary.execution == "100% in order on one worker");
    CHECK(summary.wall_seconds > 0);
    CHECK(digest(on_one) == digest(alone));

    options.least_delay = 1;
    auto on_all = unique({}, options);
    summary = on_all.run_until(50);
    CHECK(summary.window_events > 0);
    CHECK(summary.workers[1].executed_events > 0);
    CHECK(summary.executed_events == summary.committed_events);
    CHECK(digest(on_all) == digest(alone));
  }
}

TEST_CASE("a run that is interrupted from the outset still commits a window") {
  const std::atomic<bool> interrupt{true};
  auto alone = reference({}, {});
  alone.run_until(10);
  for (Options options : {Options{.threads = 2}, machine()}) {
    options.least_delay = 1;
    options.interrupt = &interrupt;
    auto simulation = unique({}, options);
    std::uint64_t committed = 0;
    for (Summary summary = simulation.run_until(10); summary.stop_reason == StopReason::interrupted;
         summary = simulation.run_until(10)) {
      REQUIRE(summary.committed_events > committed);
      committed = summary.committed_events;
    }
    CHECK(committed > 0);
    CHECK(digest(simulation) == digest(alone));
  }
}

TEST_CASE("a promise that rounding loses leaves one event to each window") {
  const Rules rules{.delay = 1e-30, .hurry_at = 1e9};
  auto alone = reference(rules, {});
  alone.run_until(5);
  for (Options options : {machine(2), machine()}) {
    options.least_delay = 1e-30;
    auto simulation = unique(rules, options);
    const Summary summary = simulation.run_until(5);
    CHECK(summary.gvt_rounds >= summary.committed_events);
    CHECK(digest(simulation) == digest(alone));
  }
}

TEST_CASE("a model that outgrows the budget in windows fails, and says so") {
  Options options = machine(2);
  options.memory = 1U << 20U;
  options.least_delay = 1;
  const char* const words = "without any speculation, but the memory budget is 1048576 bytes";
  CHECK(mentions(error_of([&] { unique({.multiplies = true}, options).run_until(100); }), words));
  CHECK(mentions(error_of([&] { windowed({.multiplies = true}, options).run_until(100); }), words));
}

}  // namespace window_features_test
