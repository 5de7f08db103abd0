// What holds for any run also holds inside a window.
#include <atomic>
#include <chrono>
#include <filesystem>
#include <map>
#include <memory>
#include <sstream>
#include <thread>

#include <doctest/doctest.h>
#include <unistd.h>

#include <warpkit/snapshot.hpp>
#include <warpkit/study/warm_up.hpp>

#include "support/script.hpp"

namespace window_behaviour_test {

using namespace support;
using namespace warpkit;

/// Counts what it sees, and fails on a commit that it has seen before.
struct Auditor {
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "Auditor";

  struct Probe {
    std::uint64_t executions = 0;
    std::uint64_t undos = 0;
    std::vector<Key> commits{};

    void executing(const EventHeader& /*event*/) { ++executions; }
    void undone(const EventHeader& /*event*/) { ++undos; }
    void committed(const EventHeader& event, std::uint64_t /*sends*/) {
      commits.push_back(event.key);
    }
  };

  static Probe probe(const Setting& /*setting*/) { return {}; }

  void finished(const std::vector<Probe*>& probes, const Summary& /*summary*/,
                const auto& /*exchange*/) {
    all = {};
    for (const Probe* probe : probes) {
      all.executions += probe->executions;
      all.undos += probe->undos;
      all.commits.insert(all.commits.end(), probe->commits.begin(), probe->commits.end());
    }
    std::sort(all.commits.begin(), all.commits.end());
  }

  Probe all;
};

using Windowed = Simulation<Actor, sync::Windowed, balance::None, Auditor>;
using Default = Simulation<Actor>;

constexpr LpId lps = 128;

/// PHOLD with a lookahead of 0.5, whose LPs remember the order of their events. `also` runs first.
Script model(const std::function<void(Stage&)>& also = [](Stage& /*stage*/) {}) {
  Script script = hold_model(0.5);
  script.handle = [also, pass = script.handle](Stage& stage, int value) {
    stage.memory =
        static_cast<int>((31U * static_cast<unsigned>(stage.memory) + stage.sender) % 1000003);
    if (value != 0) return;
    also(stage);
    pass(stage, value);
  };
  return script;
}

/// From time 40 on, now and then an event is sent with a delay far below all that came before.
void hurry(Stage& stage) {
  if (stage.now > 40 && stage.random.bernoulli(0.002))
    stage.send((stage.id + lps / 2) % lps, 2 / stage.now, 1);
}

auto memories(auto& simulation) { return simulation.template gather<Actor>(&Actor::memory); }

/// Calls `test(options)` for threads, and for one and several simulated processes.
void on_each_machine(const std::function<void(Options)>& test) {
  for (const unsigned threads : {2U, 3U}) test({.threads = threads});
  for (const auto& [workers, threads] : {std::pair{6U, 6U}, {3U, 1U}, {4U, 2U}, {9U, 1U}}) {
    test({.transport =
              transport::Simulated{.workers = workers, .threads = threads, .hostile = true}});
  }
}

/// The same with a guessed lookahead, and with a promised one.
void guessed_and_promised(const std::function<void(Options)>& test) {
  on_each_machine([&](Options options) {
    test(options);
    options.least_delay = 0.5;
    test(options);
  });
}

TEST_CASE("a spoilt window repeats no output or callback, and observers see it as undone") {
  std::string calls;
  const Script script = model([&](Stage& stage) {
    hurry(stage);
    stage.print(detail::text(stage.id, ' '));
    if (stage.id % 8 == 0)
      stage.on_commit([&calls, id = stage.id] { calls += detail::text(id, ' '); });
  });
  std::ostringstream expected;
  auto alone = cast<Sequential>(script, lps, {.output = &expected});
  const Summary reference = alone.run_until(80);
  const std::string expected_calls = std::exchange(calls, {});
  on_each_machine([&](Options options) {
    std::ostringstream output;
    options.output = &output;
    auto simulation = cast<Windowed>(script, lps, options);
    const Summary summary = simulation.run_until(80);
    CHECK(summary.spoilt_windows > 0);
    CHECK(summary.window_events > reference.committed_events / 2);
    CHECK((output.str() == expected.str()));
    CHECK((std::exchange(calls, {}) == expected_calls));
    CHECK(memories(simulation) == memories(alone));
    const Auditor::Probe& seen = simulation.observer().all;
    CHECK(seen.commits.size() == reference.committed_events);
    CHECK((std::adjacent_find(seen.commits.begin(), seen.commits.end()) == seen.commits.end()));
    CHECK(seen.executions == summary.executed_events);
    CHECK(seen.undos == summary.undone_events);
  });
}

TEST_CASE("the earliest error ends the run, and no later event has an effect") {
  const Script script = model([](Stage& stage) {
    stage.print(detail::text(stage.id, ' '));
    if (stage.now > 50 && stage.id % 4 == 1) throw std::runtime_error("broken");
  });
  std::ostringstream expected;
  const std::string message =
      error_of([&] { cast<Sequential>(script, lps, {.output = &expected}).run(); });
  REQUIRE(mentions(message, "broken"));
  guessed_and_promised([&](Options options) {
    std::ostringstream output;
    options.output = &output;
    auto simulation = cast<Windowed>(script, lps, options);
    REQUIRE(simulation.run_until(45).window_events > 0);
    CHECK(error_of([&] { simulation.run(); }) == message);
    CHECK((output.str() == expected.str()));
  });
}

TEST_CASE("a stop ends the run at its key, also inside a guessed window") {
  guessed_and_promised([](const Options& options) {
    const Script script = model([delay = options.least_delay](Stage& stage) {
      if (stage.now > 40 && stage.id % 64 == 7) stage.stop(delay);
    });
    auto alone = cast<Sequential>(script, lps);
    auto simulation = cast<Windowed>(script, lps, options);
    Summary summary;
    for (int stop = 0; stop < 5; ++stop) {
      summary = simulation.run();
      REQUIRE(summary.stop_reason == StopReason::requested);
      REQUIRE(summary.committed_events == alone.run().committed_events);
      REQUIRE(simulation.now() == alone.now());
      REQUIRE(memories(simulation) == memories(alone));
    }
    CHECK(summary.window_events > 0);
    CHECK((summary.spoilt_windows > 0) == (options.least_delay == 0));
  });
}

TEST_CASE("what the host injects between short runs survives a recovery") {
  on_each_machine([](const Options& options) {
    auto alone = cast<Sequential>(model(hurry), lps);
    auto simulation = cast<Windowed>(model(hurry), lps, options);
    Summary summary;
    for (int step = 1; step <= 250; ++step) {
      summary = simulation.run_until(0.3 * step);
      REQUIRE(summary.committed_events == alone.run_until(0.3 * step).committed_events);
      if (step % 5 != 0) continue;
      alone.inject(3, 0.3 * step + 0.1, Note{1});
      simulation.inject(3, 0.3 * step + 0.1, Note{1});
    }
    CHECK(summary.spoilt_windows > 0);
    CHECK(memories(simulation) == memories(alone));
  });
}

TEST_CASE("what the host injects after the events have run out waits for its time") {
  const Script script{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                      [](Stage& stage, int value) {
                        stage.memory = (stage.memory * 31 + value) % 1000003;
                        if (stage.now < 300) stage.send((stage.id + 1) % lps, 1, 0);
                      }};
  guessed_and_promised([&](const Options& options) {
    auto alone = cast<Sequential>(script, lps);
    auto simulation = cast<Windowed>(script, lps, options);
    alone.run();
    REQUIRE(simulation.run().window_events > 0);
    // They span more windows than a queue has buckets.
    for (int step = 1; step < 10000; ++step) {
      alone.inject(3, 300 + 0.25 * step, Note{step});
      simulation.inject(3, 300 + 0.25 * step, Note{step});
    }
    for (const double end : {310.0, 3000.0}) {
      CHECK(simulation.run_until(end).committed_events == alone.run_until(end).committed_events);
      CHECK(memories(simulation) == memories(alone));
    }
  });
}

TEST_CASE("a snapshot of a run in windows has its pending events, and the run goes on") {
  const std::string path =
      std::filesystem::temp_directory_path() / detail::text("warpkit-windows-", ::getpid());
  auto alone = cast<Sequential>(model(), lps);
  alone.run_until(70);
  guessed_and_promised([&](const Options& options) {
    auto simulation = cast<Windowed>(model(), lps, options);
    REQUIRE(simulation.run_until(50).window_events > 0);
    save(simulation, path);
    auto resumed = cast<Windowed>(model(), lps, options);
    resume(resumed, path);
    resumed.run_until(70);
    simulation.run_until(70);
    CHECK(memories(resumed) == memories(alone));
    CHECK(memories(simulation) == memories(alone));
  });
  std::filesystem::remove(path);
}

TEST_CASE("a replay that differs from the first execution is an error") {
  std::map<double, int> visits;  // outside the LPs, by time
  const Script script = model([&](Stage& stage) {
    if (stage.now > 60) stage.stop(0);
    if (stage.now > 58 && visits[stage.now]++ > 0) stage.random();
  });
  auto simulation = cast<Windowed>(
      script, lps,
      {.transport = transport::Simulated{.workers = 2, .threads = 2, .costs = {.copy = 1e-6}}});
  CHECK(mentions(error_of([&] { simulation.run(); }), "sent or drew differently"));
}

TEST_CASE("one thread, or `speculate = false`, runs in windows only under a promise") {
  for (Options options : {Options{.threads = 1}, Options{.threads = 2, .speculate = false}}) {
    CHECK(cast<Windowed>(model(), lps, options).run_until(200).window_events == 0);
    options.least_delay = 0.5;
    const Summary summary = cast<Windowed>(model(), lps, options).run_until(200);
    CHECK(summary.window_events > summary.committed_events / 2);
    CHECK(summary.replayed_events == 0);
    options.sequential = true;
    CHECK(cast<Windowed>(model(), lps, options).run_until(200).window_events == 0);
  }
}

TEST_CASE("a window with no end is abandoned, so that an interrupt is noticed") {
  std::atomic<bool> interrupt{false};
  const auto tick = [&](Stage& stage, int /*value*/) {
    if (stage.now > 30000) interrupt = true;
    stage.send(stage.id, stage.now > 30000 ? 1e-11 : 1, 0);
  };
  auto simulation = cast<Windowed>({[&](Stage& stage) { tick(stage, 0); }, tick}, 4,
                                   {.threads = 2, .interrupt = &interrupt});
  const Summary before = simulation.run_until(29999);
  REQUIRE(before.window_events > 0);
  const Summary summary = simulation.run();
  CHECK(summary.stop_reason == StopReason::interrupted);
  CHECK(summary.spoilt_windows > before.spoilt_windows);
}

TEST_CASE("a window that is abandoned while it runs again up to its cut does not end the run") {
  // At time 60, LP 0 begins a slow chain of events to itself, which ends in a straggler. The many
  // events that follow it in the window excuse its length, but only until they are cut off.
  constexpr int links = 4000;
  Script script = model();
  script.start = [start = script.start](Stage& stage) {
    start(stage);
    if (stage.id != 0) return;
    stage.send(0, 60, links);
    for (int later = 0; later < links / 4; ++later) stage.send(0, 60 + 1e-4, -1);
  };
  script.handle = [handle = script.handle](Stage& stage, int value) {
    handle(stage, value);
    if (value <= 0) return;
    if (value < 100) std::this_thread::sleep_for(std::chrono::microseconds(500));
    value > 1 ? stage.send(0, 1e-9, value - 1) : stage.send(1, 1e-9, -1);
  };
  auto alone = cast<Sequential>(script, lps);
  auto simulation = cast<Windowed>(script, lps, {.threads = 2});
  const Summary summary = simulation.run_until(70);
  CHECK(summary.spoilt_windows >= 2);
  CHECK(summary.stop_reason == StopReason::end_time);
  CHECK(summary.committed_events == alone.run_until(70).committed_events);
  CHECK(memories(simulation) == memories(alone));
}

TEST_CASE(
    "a rare short delay spoils its window without narrowing the others, but not a common one") {
  for (const double share : {5e-4, 0.05}) {
    const Script script = model([share](Stage& stage) {
      if (stage.now > 40 && stage.random.bernoulli(share))
        stage.send((stage.id + 1) % lps, 0.01, 1);
    });
    auto alone = cast<Sequential>(script, lps);
    auto simulation = cast<Windowed>(
        script, lps, {.transport = transport::Simulated{.workers = 2, .threads = 2}});
    const Summary before = simulation.run_until(200);
    const Summary summary = simulation.run_until(300);
    const bool is_rare = share < 0.01;
    CHECK((summary.spoilt_windows > before.spoilt_windows) == is_rare);
    // The lookahead of 0.5 gives some 230 windows, and that of 0.01 fifty times as many.
    CHECK((summary.gvt_rounds - before.gvt_rounds < 400) == is_rare);
    alone.run_until(300);
    CHECK(memories(simulation) == memories(alone));
  }
}

TEST_CASE("where guesses keep failing, copies are frequent enough to keep the replays short") {
  const Script script = model([](Stage& stage) {
    if (stage.now > 40 && stage.random.bernoulli(2e-4)) stage.send((stage.id + 1) % lps, 0.01, 1);
  });
  auto simulation =
      cast<Windowed>(script, lps, {.transport = transport::Simulated{.workers = 2, .threads = 2}});
  const Summary before = simulation.run_until(500);
  const Summary summary = simulation.run_until(1000);
  CHECK(summary.spoilt_windows > before.spoilt_windows + 8);
  CHECK(summary.replayed_events - before.replayed_events <
        (summary.committed_events - before.committed_events) / 8);
}

TEST_CASE("the defaults change from windows to Time Warp when delays vanish, and back") {
  const Script script = model([](Stage& stage) {
    if (stage.now > 100 && stage.now < 140) stage.send((stage.id + 1) % lps, 0, 1);
  });
  const transport::Simulated machine{
      .workers = 2, .threads = 2, .costs = {.event = 2e-6, .handoff = 4e-6}};
  auto alone = cast<Sequential>(script, lps);
  auto simulation = cast<Default>(script, lps, {.transport = machine});
  Summary last;
  const auto share_in_windows = [&](double end) {
    const Summary before = std::exchange(last, simulation.run_until(end));
    return static_cast<double>(last.window_events - before.window_events) /
           static_cast<double>(last.committed_events - before.committed_events);
  };
  CHECK(share_in_windows(100) > 0.8);
  CHECK(share_in_windows(140) < 0.05);
  CHECK(last.spoilt_windows == 1);
  CHECK(last.workers_used == 2);
  share_in_windows(900);
  CHECK(share_in_windows(1000) == 1);
  CHECK(mentions(last.execution, "% in windows, "));
  CHECK(last.execution.ends_with("% by Time Warp"));
  alone.run_until(1000);
  CHECK(memories(simulation) == memories(alone));
}

TEST_CASE("whoever names a policy gets no windows") {
  CHECK(cast<Parallel>(model(), lps, {.threads = 2, .least_delay = 0.5})
            .run_until(50)
            .window_events == 0);
  struct Own : Actor {
    using Checkpoint = checkpoint::Automatic;
  };
  static_assert(detail::Config<Actor, Auditor>::windows && !detail::Config<Own>::windows &&
                !detail::Config<Actor, gvt::Automatic>::windows);
  static_assert(std::same_as<Own::Checkpoint, checkpoint::Automatic>);
}

}  // namespace window_behaviour_test
