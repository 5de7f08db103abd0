// Bad models, bad options and faults end a run with their cause.
#include <cmath>
#include <limits>

#include <doctest/doctest.h>

#include "support/script.hpp"

using namespace support;
using warpkit::Options;

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Every LP prints and then misbehaves at its own time; LP 2's comes first.
void expect_error(const std::function<void(Stage&)>& misbehave, const std::string& cause) {
  const Script script{[](Stage& stage) { stage.send(stage.id, 1.5 + (stage.id + 2) % 4, 0); },
                      [&](Stage& stage, int) {
                        stage.print("printed by the failing event");
                        misbehave(stage);
                      }};
  on_every_layout(script, 4, [&](auto& simulation, auto& output) {
    CHECK(error_of([&] { simulation.run(); }) ==
          "LP 2 (Actor) at time 1.5, handling Note: " + cause);
    CHECK(output.str().empty());
    CHECK(mentions(error_of([&] { simulation.run(); }), "cannot go on after its error"));
  });
}

TEST_CASE("a bad send or an exception gives one message on every layout") {
  expect_error([](Stage& stage) { stage.send(0, -1, 0); }, "the delay -1 is negative.");
  expect_error([](Stage& stage) { stage.send(0, std::nan(""), 0); },
               "the delay is not a number (NaN).");
  expect_error([](Stage& stage) { stage.send(0, -infinity, 0); }, "the delay -inf is negative.");
  expect_error([](Stage& stage) { stage.send(9000, 1, 0); }, "sent to LP 9000, but ids end at 3.");
  expect_error([](Stage& stage) { stage.send(-1, 1, 0); }, "sent to LP -1, but ids end at 3.");
  expect_error([](Stage& stage) { stage.send(std::int64_t{1} << 32, 1, 0); },
               "sent to LP 4294967296, but ids end at 3.");
  expect_error([](Stage& stage) { stage.fail("out of tea"); }, "out of tea");
  expect_error([](Stage&) { throw std::runtime_error("out of milk"); }, "out of milk");
  expect_error([](Stage&) { throw 7; }, "an exception that is not a std::exception");  // NOLINT
}

TEST_CASE("a handler's own exception is nested in the Error") {
  auto simulation =
      cast<Parallel>({[](Stage&) { throw std::domain_error("no"); }, {}}, 2, {.threads = 2});
  try {
    simulation.run();
    FAIL("no error");
  } catch (const warpkit::Error& error) {
    CHECK(std::string(error.what()) == "LP 0 (Actor), starting: no");
    CHECK_THROWS_AS(std::rethrow_if_nested(error), std::domain_error);
  }
}

TEST_CASE("an endless chain of zero delays is an error, and so is one of delays that vanish") {
  for (const double delay : {0.0, 1e-30}) {
    const Script script{
        [](Stage& stage) { stage.send(0, 1, 0); },
        [=](Stage& stage, int) { stage.send((stage.id + 1) % stage.count, delay, 0); }};
    on_every_layout(
        script, 3,
        [](auto& simulation, auto&) {
          CHECK(mentions(
              error_of([&] { simulation.run(); }),
              "LP 1 (Actor) at time 1, handling Note: a chain of more than 100 zero-delay events"));
        },
        {.max_depth = 100});
  }
}

TEST_CASE("an empty model, a missing share and impossible options are refused") {
  CHECK(mentions(error_of([] { Parallel().run(); }), "the model has no LPs"));
  Parallel unshared;
  unshared.add<Actor>(1);
  CHECK(error_of([&] { unshared.run(); }) ==
        "Actor reads a shared Script, but none was given: call share() before running.");
  unshared.share(Script{});
  unshared.run_until(5);
  CHECK(error_of([&] { unshared.run_until(4); }) ==
        "cannot run until time 4: the simulation is at time 5.");
  CHECK(mentions(error_of([&] { unshared.run_until(std::nan("")); }), "cannot run until time nan"));
  CHECK(error_of([&] { unshared.add<Actor>(1); }) == "cannot add() once the LPs have started.");

  const auto refusal = [](const Options& options) {
    return error_of([&] { cast<Parallel>({}, 4, options).run(); });
  };
  CHECK(refusal({.window = -1}) == "Options::window is -1, but must be finite and not negative.");
  CHECK(mentions(refusal({.wall_limit = infinity}), "Options::wall_limit"));
  CHECK(mentions(refusal({.threads = 100000}), "100000"));
  CHECK(mentions(refusal({.max_depth = 0}), "Options::max_depth"));
  CHECK(mentions(refusal({.memory = 10}), "the memory budget is 10 bytes"));
  CHECK(mentions(refusal({.transport = warpkit::transport::Simulated{.workers = 3, .threads = 2}}),
                 "whole processes"));
  CHECK(refusal({.threads = 2, .placement = [](warpkit::LpId id, std::uint32_t) { return id; }}) ==
        "Options::placement put LP 2 on worker 2, but workers end at 1.");
}

TEST_CASE("an exception from a factory or a commit callback ends the run with its cause") {
  Parallel simulation({.threads = 2});
  simulation.share(Script{});
  simulation.add<Actor>(8, [](warpkit::LpId index) {
    return index == 6 ? throw std::runtime_error("no parts") : Actor{};
  });
  CHECK(error_of([&] { simulation.run(); }) == "the factory of LP 6 (Actor) threw: no parts");

  Script script = hold_model();
  script.handle = [pass = script.handle](Stage& stage, int value) {
    pass(stage, value);
    if (stage.id == 3) stage.on_commit([] { throw std::runtime_error("disk on fire"); });
  };
  on_every_layout(script, 8, [](auto& each, auto&) {
    CHECK(error_of([&] { each.run(); }) == "a commit callback of LP 3 threw: disk on fire");
  });
}

struct Fragile {
  using Time = std::int64_t;
  using Events = warpkit::Events<std::string>;

  Fragile() = default;
  Fragile(const Fragile& other) : log(other.log) {
    if (log.size() > 2000) throw std::runtime_error("too big to copy");
  }
  Fragile(Fragile&&) = default;
  Fragile& operator=(const Fragile&) = default;
  Fragile& operator=(Fragile&&) = default;
  ~Fragile() = default;

  std::string log;

  void handle(const std::string& text, auto& lp) {
    log += text;
    if (text == "overflow") return lp.send(lp.id(), std::numeric_limits<Time>::max() - 1, text);
    lp.send(text == "astray" ? 4 : lp.random().integer(4U), 1, text);
  }
};

struct Deaf {
  using Time = std::int64_t;
  using Events = warpkit::Events<>;
};

std::string fragile_error(const std::string& text) {
  warpkit::Simulation<warpkit::Lps<Fragile, Deaf>> simulation({.threads = 2});
  simulation.add<Fragile>(4);
  simulation.add<Deaf>(1);
  for (warpkit::LpId id = 0; id < 4; ++id) simulation.inject(id, 5, text);
  return error_of([&] { simulation.run(); });
}

TEST_CASE("a copy constructor that throws ends the run, and leaks no payload") {
  CHECK(fragile_error(std::string(50, 'x')) == "too big to copy");
}

TEST_CASE("integer time cannot overflow, and an LP is not sent what it cannot handle") {
  CHECK(mentions(fragile_error("overflow"), "the delay 9223372036854775806 overflows the time."));
  CHECK(mentions(fragile_error("astray"), "to LP 4 (Deaf), which does not handle it."));
}

}  // namespace
