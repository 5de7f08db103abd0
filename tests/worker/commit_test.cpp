// What a run commits, how it ends, and how it goes on.
#include <filesystem>
#include <fstream>
#include <thread>

#include <doctest/doctest.h>
#include <sys/wait.h>

#include "support/script.hpp"

using namespace support;
using warpkit::Options;
using warpkit::StopReason;
using warpkit::Summary;

namespace {

/// Each LP has an event at the times 1, 2, ..., `last`, and does `also` in each.
Script ticking(double last, const std::function<void(Stage&)>& also = {}) {
  return {[](Stage& stage) { stage.send(stage.id, 1, 0); },
          [=](Stage& stage, int) {
            if (stage.now < last) stage.send((stage.id + 1) % stage.count, 1, 0);
            if (also) also(stage);
          }};
}

TEST_CASE("a run ends at its end time or with its last event, says which, and can be continued") {
  on_every_layout(ticking(5), 3, [](auto& simulation, auto& output) {
    const Summary first = simulation.run_until(3);
    CHECK(first.stop_reason == StopReason::end_time);
    CHECK(first.committed_events == 6);
    CHECK(simulation.now() == 3);
    const Summary second = simulation.run();
    CHECK(second.stop_reason == StopReason::no_events);
    CHECK(second.committed_events == 15);
    CHECK(simulation.now() == 5);
    CHECK(simulation.template gather<Actor>(&Actor::handled) == std::vector{5, 5, 5});
    CHECK(simulation.template reduce<Actor>(0, &Actor::handled) == 15);
    CHECK(simulation.find(warpkit::Id<Actor>{2})->handled == 5);
    simulation.finish();
    CHECK(output.str() == "LP 0 handled 5 by 5\nLP 1 handled 5 by 5\nLP 2 handled 5 by 5\n");
    CHECK(error_of([&] { simulation.run(); }) == "cannot run() after finish().");
  });
}

TEST_CASE("a burst of sends just before the end of a run draws nothing later into that run") {
  double end = 0;
  std::atomic<int> beyond = 0;
  const Script script{[](Stage& stage) { stage.send(stage.id, stage.random.uniform(0, 1), 0); },
                      [&](Stage& stage, int value) {
                        if (stage.now >= end) ++beyond;
                        if (value != 0) return;
                        stage.send(stage.id, stage.random.exponential(1), 0);
                        if (!stage.random.bernoulli(0.05)) return;
                        for (int i = 0; i < 100; ++i)
                          stage.send(stage.id, stage.random.uniform(0, 0.04), 1);
                      }};
  on_every_layout(script, 600, [&](auto& simulation, auto&) {
    for (int step = 1; step <= 50; ++step) simulation.run_until(end = step / 50.0);
    CHECK(beyond == 0);
  });
}

TEST_CASE("a stop request ends every layout after the same event") {
  const Script script = ticking(50, [](Stage& stage) {
    if (stage.now == 7 && stage.sender == 2) stage.stop(0);
    if (stage.now == 9 && stage.id == 0) stage.stop(2.5);
  });
  on_every_layout(script, 6, [](auto& simulation, auto&) {
    const Summary first = simulation.run();
    CHECK(first.stop_reason == StopReason::requested);
    CHECK(first.committed_events == 6 * 6 + 3);
    CHECK(simulation.run().committed_events == 11 * 6);
    CHECK(simulation.now() == 11.5);
    CHECK(simulation.run().committed_events == 50 * 6);
  });
}

TEST_CASE("callbacks run once each, in event order, on the caller's thread") {
  std::vector<std::pair<double, warpkit::LpId>> calls;
  bool on_caller = true;
  Script script = hold_model();
  script.handle = [&, pass = script.handle, caller = std::this_thread::get_id()](Stage& stage,
                                                                                 int value) {
    pass(stage, value);
    stage.on_commit([&, call = std::pair(stage.now, stage.id)] {
      calls.push_back(call);
      on_caller = on_caller && std::this_thread::get_id() == caller;
    });
  };
  on_every_layout(script, 12, [&](auto& simulation, auto&) {
    calls.clear();
    const Summary summary = simulation.run_until(30);
    CHECK(calls.size() == summary.committed_events);
    CHECK(std::is_sorted(calls.begin(), calls.end()));
    CHECK(on_caller);
  });
}

TEST_CASE("an error, a stop and output in an event that is rolled back never happened") {
  // LP 1 misbehaves at time 2 unless LP 0, which is slow, has reached it before.
  std::atomic<int> speculated = 0;
  const Script script{[](Stage& stage) { stage.send(stage.id, stage.id == 0 ? 0.01 : 2, 0); },
                      [&](Stage& stage, int value) {
                        if (stage.id == 0) return stage.send(value < 100 ? 0 : 1, 0.01, value + 1);
                        if (stage.memory++ > 0 || value != 0) return;
                        ++speculated;
                        stage.print("too early");
                        stage.stop(0);
                        stage.send(77, -1, 0);
                        throw std::logic_error("too early");
                      }};
  std::ostringstream output;
  const Options options{.transport = warpkit::transport::Simulated{.workers = 2, .slowdown = {50}},
                        .output = &output};
  auto simulation = cast<warpkit::Simulation<Actor, warpkit::sync::Optimistic>>(script, 2, options);
  CHECK(simulation.run().stop_reason == StopReason::no_events);
  CHECK(speculated > 0);
  CHECK(output.str().empty());
}

TEST_CASE("a wall-clock limit or an interrupt stops at a committed state") {
  const std::uint64_t expected = cast<Sequential>(hold_model(), 32).run_until(40).committed_events;
  on_every_layout(hold_model(), 32,
                  [&](auto& simulation, auto&) {
                    CHECK(simulation.run_until(1e9).stop_reason == StopReason::wall_limit);
                    Summary summary;
                    while (simulation.now() < 40) summary = simulation.run_until(40);
                    CHECK(summary.committed_events == expected);
                  },
                  {.wall_limit = 1e-9});
  const std::atomic<bool> interrupt = true;
  on_every_layout(hold_model(), 32,
                  [](auto& simulation, auto&) {
                    CHECK(simulation.run().stop_reason == StopReason::interrupted);
                  },
                  {.interrupt = &interrupt});
}

TEST_CASE("events injected between runs come from the host, and never from the past") {
  const Script script{{}, [](Stage& stage, int value) {
                        stage.print(warpkit::detail::text(
                            value, stage.sender == warpkit::host ? "@" : "?", stage.now, " "));
                      }};
  on_every_layout(script, 3, [](auto& simulation, auto& output) {
    simulation.inject(2, 4, Note{1});
    simulation.run_until(2);
    simulation.inject(0, 4, Note{2});
    simulation.inject(1, 2, Note{3});
    CHECK(
        error_of([&] { simulation.inject(0, 1, Note{}); }) ==
        "cannot inject Note for LP 0 at time 1: that is in the past; the simulation is at time 2.");
    CHECK(mentions(error_of([&] { simulation.inject(3, 5, Note{}); }), "ids end at 2"));
    simulation.run();
    simulation.inject(0, 9, Note{4});
    simulation.run();
    CHECK(output.str() == "3@2 1@4 2@4 4@9 ");
  });
}

TEST_CASE("a file gets the same bytes on every layout, and keeps its old ones until a run begins") {
  const auto path =
      std::filesystem::temp_directory_path() / warpkit::detail::text("warpkit-output-", ::getpid());
  const auto content = [&] { return (std::ostringstream() << std::ifstream(path).rdbuf()).str(); };
  warpkit::Output file;
  const Script script =
      ticking(2, [&](Stage& stage) { stage.write(file, warpkit::detail::text(stage.id, ";")); });
  on_every_layout(script, 3, [&](auto& simulation, auto&) {
    std::ofstream(path) << "an earlier and longer result";
    file = simulation.open(path);
    CHECK(content() == "an earlier and longer result");
    simulation.run();
    CHECK(content() == "0;1;2;1;2;0;");
  });
  std::filesystem::remove(path);
  auto simulation = cast<Sequential>(script, 3);
  CHECK(
      mentions(error_of([&] { simulation.open(path / "nowhere"); }), "No such file or directory"));
  file = simulation.open("/dev/full");
  CHECK(error_of([&] { simulation.run(); }) ==
        "cannot write to /dev/full: No space left on device");
}

TEST_CASE("a file that another process is writing is refused, and left alone") {
  const auto path =
      std::filesystem::temp_directory_path() / warpkit::detail::text("warpkit-shared-", ::getpid());
  warpkit::Output file;
  const Script script = ticking(2, [&](Stage& stage) { stage.write(file, "x"); });
  auto first = cast<Sequential>(script, 3);
  file = first.open(path);
  first.run();
  const pid_t child = ::fork();
  if (child == 0) {
    auto second = cast<Sequential>(script, 1);
    file = second.open(path);
    std::_Exit(mentions(error_of([&] { second.run(); }), "Options::transport") ? 0 : 1);
  }
  int status = 1;
  ::waitpid(child, &status, 0);
  CHECK(status == 0);
  CHECK(std::filesystem::file_size(path) == 6);
  std::filesystem::remove(path);
}

TEST_CASE("the summary of a model that never had an event says why") {
  const auto summary_of = [](const Script& script) {
    return (std::ostringstream() << cast<Sequential>(script, 3).run()).str();
  };
  CHECK(mentions(summary_of({}), "no LP sent an event in its `start`"));
  CHECK(!mentions(summary_of(ticking(2, [](Stage&) {})), "`start`"));
}

struct Expiry {
  enum class Rank { last = 1 };
  static constexpr Rank priority = Rank::last;
};

struct Waiter {
  using Events = warpkit::Events<Expiry, Note>;
  warpkit::Timer timer;
  int cancelled = 0;

  void start(auto& lp) { timer = lp.set_timer(5, Expiry{}); }
  void handle(const Expiry& /*expiry*/, auto& /*lp*/) {}
  void handle(const Note& /*note*/, auto& lp) { cancelled += lp.cancel(timer) ? 1 : 0; }
};

static_assert(warpkit::detail::priority_of<Expiry>() == 129);

TEST_CASE("an event injected at the time of the last one comes after it") {
  warpkit::Simulation<Waiter, warpkit::sync::Sequential> simulation;
  simulation.add<Waiter>(1);
  simulation.run();
  simulation.inject(0, simulation.now(), Note{});
  simulation.run();
  CHECK(simulation.gather<Waiter>(&Waiter::cancelled) == std::vector{0});
}

TEST_CASE("a lone worker without a log ends exactly where it says") {
  const std::atomic<bool> interrupt = true;
  auto simulation = cast<warpkit::Simulation<Actor, warpkit::gvt::Mattern>>(
      ticking(1000), 1, {.threads = 1, .interrupt = &interrupt});
  const Summary summary = simulation.run();
  CHECK(summary.stop_reason == StopReason::interrupted);
  CHECK(static_cast<double>(summary.committed_events) == summary.time - 1);
}

TEST_CASE("the errors and the output of `start` are not lost for want of a run") {
  CHECK(mentions(error_of([] {
                   cast<Sequential>({[](Stage& stage) { stage.fail("no"); }, {}}, 1)
                       .gather<Actor>(&Actor::memory);
                 }),
                 "starting: no"));
  on_every_layout({[](Stage& stage) { stage.print("hello "); }, {}}, 1,
                  [](auto& simulation, auto& output) {
                    simulation.finish();
                    CHECK(output.str() == "hello LP 0 handled 0 by 0\n");
                  });
}

TEST_CASE("a run to time 0 does not change the order of what is injected then") {
  const Script script{[](Stage& stage) { stage.send(0, 0, 1); },
                      [](Stage& stage, int value) { stage.memory = 10 * stage.memory + value; }};
  for (const bool first : {false, true}) {
    auto simulation = cast<Sequential>(script, 1);
    if (first) simulation.run_until(0);
    simulation.inject(0, 0, Note{2});
    simulation.run();
    CHECK(simulation.gather<Actor>(&Actor::memory) == std::vector{21});
  }
}

TEST_CASE("two simulations in one process do not disturb each other") {
  const auto committed = [] {
    return cast<Parallel>(hold_model(), 32, {.threads = 2}).run_until(30).committed_events;
  };
  std::uint64_t beside = 0;
  std::thread other([&] { beside = committed(); });
  const std::uint64_t here = committed();
  other.join();
  CHECK(here == beside);
}

}  // namespace
