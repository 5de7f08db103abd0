// What makes each sync and hold policy different from the others.
#include <map>
#include <set>

#include <doctest/doctest.h>

#include "support/script.hpp"
#include "support/switchable.hpp"

using namespace support;

namespace {

/// Notes what the workers of a simulated machine do.
struct Recorder {
  static constexpr wk::Axis axis = wk::Axis::observe;
  static constexpr std::string_view name = "Recorder";

  struct Execution {
    wk::LpId lp;
    double time;
    double gvt;
  };
  std::vector<Execution> executions;
  std::vector<std::pair<double, std::uint64_t>>
      supersteps;  ///< worker 0's GVT and events per round
  std::size_t longest_log = 0;

  struct Probe {
    Recorder* recorder;
    const wk::Setting* setting;
    double gvt = 0;
    std::uint64_t executed = 0;

    void executing(const wk::EventHeader& event) const {
      recorder->executions.push_back({event.target, setting->scale.value(event.key.time), gvt});
    }

    void advanced(const wk::Progress& progress) {
      gvt = setting->scale.value(progress.gvt);
      recorder->longest_log = std::max(recorder->longest_log, progress.uncommitted);
      const std::uint64_t before = std::exchange(executed, progress.counters.executed_events);
      if (setting->worker == 0) recorder->supersteps.emplace_back(gvt, executed - before);
    }
  };

  Probe probe(const wk::Setting& setting) { return {this, &setting}; }

  /// How far ahead of GVT the LPs from `first` to `last` ran, once GVT was past `after`.
  [[nodiscard]] double lead(wk::LpId first = 0, wk::LpId last = wk::host, double after = 0) const {
    double most = 0;
    for (const Execution& each : executions) {
      if (each.lp >= first && each.lp <= last && each.gvt >= after)
        most = std::max(most, each.time - each.gvt);
    }
    return most;
  }

  [[nodiscard]] std::string order() const {
    std::string lps;
    for (const Execution& each : executions) lps += static_cast<char>('a' + each.lp);
    return lps;
  }
};

struct Outcome {
  wk::Summary summary;
  Recorder seen;
};

template <class Simulation>
Outcome record(const Script& script, wk::LpId lps, double end, const wk::Options& options) {
  auto simulation = cast<Simulation>(script, lps, options);
  const wk::Summary summary = simulation.run_until(end);
  return {summary, simulation.observer()};
}

template <class Sync, class Hold = wk::hold::None>
Outcome run(const Script& script, wk::LpId lps, double end, const wk::Options& options) {
  switches = {.hold = Holds::index<Hold>, .sync = Syncs::index<Sync>};
  return record<wk::Simulation<Actor, AnySync, AnyHold, Recorder>>(script, lps, end, options);
}

/// Two workers, of which the first is slower.
wk::Options lopsided(double slowdown, wk::Options options = {}) {
  options.transport = wk::transport::Simulated{.workers = 2, .slowdown = {slowdown}};
  return options;
}

wk::Options alone(wk::Options options = {}) {
  options.transport = wk::transport::Simulated{.workers = 1, .costs = {.event = 0}};
  return options;
}

TEST_CASE("a window is obeyed, and sync::Optimistic has none") {
  const Script script = hold_model(0.1, 0.05);
  const wk::Options options = lopsided(10, {.window = 0.5});
  for (const double lead : {run<wk::sync::Window>(script, 64, 30, options).seen.lead(),
                            run<wk::sync::Throttled>(script, 64, 30, options).seen.lead(),
                            run<wk::sync::Speculative>(script, 64, 30, options).seen.lead()}) {
    CHECK(lead <= 0.5);
    CHECK(lead > 0.4);
  }
  CHECK(run<wk::sync::Optimistic>(script, 64, 30, options).seen.lead() > 5);
}

TEST_CASE("a measured window leaves out the time before the first event") {
  Script late = hold_model(0.1, 0.05);
  late.start = [](Stage& stage) { stage.send(stage.id, 1000 + stage.random.uniform(), 0); };
  // A worker's 32 LPs take about 8 units of time for 256 events.
  for (const Outcome& each : {run<wk::sync::Window>(late, 64, 1100, lopsided(10)),
                              run<wk::sync::Throttled>(late, 64, 1100, lopsided(10)),
                              run<wk::sync::Speculative>(late, 64, 1100, lopsided(10))}) {
    CHECK(each.seen.lead(0, wk::host, 1020) > 4);
    CHECK(each.seen.lead(0, wk::host, 1020) < 12);
  }
}

TEST_CASE("the default wastes far less than sync::Optimistic, whatever the unit of time") {
  const double unthrottled =
      run<wk::sync::Optimistic>(hold_model(), 128, 60, lopsided(10)).summary.efficiency();
  for (const double scale : {1e-6, 1.0, 1e6}) {
    const auto outcome =
        run<wk::sync::TimeWarp>(hold_model(0, 1, scale), 128, 60 * scale, lopsided(10));
    CHECK(1 - outcome.summary.efficiency() < (1 - unthrottled) / 2);
  }
}

TEST_CASE("multi-events take one LP's events ahead of another's") {
  // Senders alternate between a and b, so the key order does too.
  const Script script{[](Stage& stage) { stage.send(stage.id % 2, stage.id < 4 ? 1 : 2, 0); }, {}};
  const wk::Options options = alone({.window = 5});
  CHECK(run<wk::sync::Optimistic>(script, 6, 9, options).seen.order() == "ababab");
  CHECK(run<wk::sync::Batched>(script, 6, 9, options).seen.order() == "aabbab");
  const Outcome speculative = run<wk::sync::Speculative>(script, 6, 9, options);
  CHECK(speculative.seen.order() == "aaabbb");
  CHECK(speculative.summary.multi_events == 2);
  CHECK(run<wk::sync::Throttled>(script, 6, 9, options).seen.order() == "aabbab");
}

TEST_CASE("the end of a step does not cut a multi-event") {
  const Script bursts{[](Stage& stage) {
                        for (int i = 0; i < 500; ++i) stage.send(stage.id, 1 + i, 0);
                      },
                      {}};
  const wk::Options slow{
      .transport = wk::transport::Simulated{.workers = 1, .costs = {.event = 1e-4}}, .window = 999};
  const Outcome outcome = run<wk::sync::Speculative>(bursts, 2, 999, slow);
  CHECK(outcome.summary.multi_events == 2);
  CHECK(outcome.seen.order() == std::string(500, 'a') + std::string(500, 'b'));
}

struct Tame : Actor {
  using Strategy = wk::sync::Speculative;
};
struct Wild : Actor {
  using Strategy = wk::sync::Optimistic;
};

TEST_CASE("each LP type follows its own strategy, however many events of the other wait") {
  wk::Options options = lopsided(100, {.window = 2});
  options.placement = [](wk::LpId id, std::uint32_t) { return id == 0 ? 0 : 1; };
  wk::Simulation<wk::Lps<Tame, Wild>, wk::sync::PerType<>, Recorder> simulation(options);
  simulation.share(Script{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                          [](Stage& stage, int) { stage.send(stage.id, 1, 0); }});
  simulation.add<Wild>(2);
  simulation.add<Tame>(200);
  CHECK(simulation.run_until(40).committed_events == 202 * 39);
  CHECK(simulation.observer().lead(1, 1) > 20);
  CHECK(simulation.observer().lead(2, 201) == 2);
}

TEST_CASE("LPs that wait behind a stop do not keep the events before it from running") {
  Script script = hold_model(0, 0.02);
  script.handle = [pass = script.handle](Stage& stage, int value) {
    pass(stage, value);
    if (stage.id == 399 && stage.now > 1) stage.stop(6);
  };
  const wk::Options options{.transport = wk::transport::Simulated{
                                .workers = 2, .costs = {.event = 1e-4}, .slowdown = {30}}};
  CHECK(run<wk::sync::Adept>(script, 400, 99, options).summary.committed_events ==
        cast<Sequential>(script, 400).run_until(99).committed_events);
}

/// LP 0 is slow and sends stragglers to LP 2. LPs 2 and 3 share a fast worker, and tick.
Script victim_and_bystander() {
  return {[](Stage& stage) {
            if (stage.id != 1) stage.send(stage.id, 1, 0);
          },
          [](Stage& stage, int value) {
            if (value == 0) stage.send(stage.id, 1, 0);
            if (stage.id == 0) stage.send(2, 0.5, 1);
          }};
}

TEST_CASE("sync::Adaptive narrows the window of the LP that rolls back, and no other") {
  const Outcome outcome = run<wk::sync::Adaptive>(victim_and_bystander(), 4, 600, lopsided(100));
  CHECK(outcome.seen.lead(3, 3) > 100);
  const Outcome unthrottled =
      run<wk::sync::Optimistic>(victim_and_bystander(), 4, 600, lopsided(100));
  CHECK(outcome.summary.undone_events < unthrottled.summary.undone_events / 4);
}

TEST_CASE(
    "sync::Adept keeps multi-events shorter than sync::Adaptive, and bounds what is checkpointed") {
  const Script ticks{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                     [](Stage& stage, int) { stage.send(stage.id, 1, 0); }};
  const wk::Options options = lopsided(100, {.memory = std::size_t{4} << 20U});
  const Outcome adaptive = run<wk::sync::Adaptive>(ticks, 2, 5000, options);
  const Outcome adept = run<wk::sync::Adept>(ticks, 2, 5000, options);
  CHECK(adept.seen.longest_log < adaptive.seen.longest_log / 4);
  const auto size = [](const Outcome& outcome) {
    return static_cast<double>(outcome.summary.executed_events) /
           static_cast<double>(outcome.summary.multi_events);
  };
  const wk::Options dense = lopsided(2);
  CHECK(size(run<wk::sync::Adept>(hold_model(0, 0.3), 8, 300, dense)) <
        size(run<wk::sync::Adaptive>(hold_model(0, 0.3), 8, 300, dense)));
}

/// As above; and with each tick LP 2 sends far ahead to LP 1, on the slow worker.
Script far_sends() {
  Script script = victim_and_bystander();
  script.handle = [tick = script.handle](Stage& stage, int value) {
    tick(stage, value);
    if (stage.id == 2 && value == 0) stage.send(1, 50, 1);
  };
  return script;
}

TEST_CASE("a held event and its anti-event never reach the wire") {
  const wk::Options options = lopsided(100, {.window = 10, .hold_cutoff = 20});
  const wk::Summary none = run<wk::sync::Window>(far_sends(), 4, 200, options).summary;
  const wk::Summary fixed =
      run<wk::sync::Window, wk::hold::UntilDue>(far_sends(), 4, 200, options).summary;
  CHECK(none.anti_events > 500);
  CHECK(fixed.annihilated_events > 500);
  CHECK(fixed.anti_events < 20);  // only sends before the first GVT round are not held
  CHECK(fixed.remote_events - fixed.anti_events == none.remote_events - none.anti_events);
  CHECK(fixed.offsets.cancelled[wk::Offsets::bin(55)] ==
        fixed.annihilated_events + fixed.anti_events);
}

TEST_CASE("hold::Fixed releases at the next GVT, so a short cutoff makes no stragglers") {
  const wk::Options options = lopsided(1, {.window = 4, .hold_cutoff = 0.5});
  const Script far = hold_model(0.9, 1, 10);
  const wk::Summary fixed = run<wk::sync::Window, wk::hold::Fixed>(far, 256, 200, options).summary;
  CHECK(fixed.held_events > 1000);
  CHECK(fixed.rollbacks == 0);
  CHECK(run<wk::sync::Window, wk::hold::UntilDue>(far, 256, 200, options).summary.rollbacks > 100);
}

TEST_CASE("a simulated worker is idle for as long as it sleeps, and no longer") {
  // One token, so that one of the two workers always waits.
  const Script relay{[](Stage& stage) {
                       if (stage.id == 0) stage.send(0, 1, 0);
                     },
                     [](Stage& stage, int) { stage.send(1 - stage.id, 1, 0); }};
  const wk::Options options{.transport =
                                wk::transport::Simulated{.workers = 2, .costs = {.event = 1e-3}}};
  const wk::Summary summary = run<wk::sync::Optimistic>(relay, 2, 100, options).summary;
  for (const wk::Counters& worker : summary.workers)
    CHECK(worker.idle_seconds / summary.wall_seconds == doctest::Approx(0.5).epsilon(0.03));
}

TEST_CASE("hold::Adaptive holds what gets cancelled, and stands aside otherwise") {
  const wk::Options options = lopsided(100, {.window = 10});
  const wk::Summary pays =
      run<wk::sync::Window, wk::hold::Adaptive>(far_sends(), 4, 400, options).summary;
  CHECK(pays.annihilated_events > 4 * pays.anti_events);
  const wk::Summary calm = run<wk::sync::Window, wk::hold::Adaptive>(hold_model(0.5), 256, 30,
                                                                     lopsided(1, {.window = 0.5}))
                               .summary;
  CHECK(calm.remote_events > 2000);
  CHECK(calm.held_events == 0);
}

using Supersteps = wk::Simulation<Actor, wk::sync::Bsp, Recorder>;

double mean_superstep(const Recorder& seen, double from, double to) {
  double events = 0;
  double count = 0;
  for (const auto& [gvt, executed] : seen.supersteps) {
    events += gvt > from && gvt < to ? static_cast<double>(executed) : 0;
    count += gvt > from && gvt < to ? 1 : 0;
  }
  return events / count;
}

TEST_CASE("the BSP limit follows a change of phase, unless it is fixed") {
  Script script = hold_model(0.1);
  script.handle = [pass = script.handle](Stage& stage, int generation) {
    const bool multiplies = generation == 0 && stage.now > 100;
    for (int i = multiplies ? 4 : 1; i > 0; --i) pass(stage, multiplies ? 1 : generation);
  };
  const Outcome automatic = record<Supersteps>(script, 64, 200, lopsided(1));
  CHECK(mean_superstep(automatic.seen, 160, 195) > 1.5 * mean_superstep(automatic.seen, 60, 95));
  const Outcome fixed = record<Supersteps>(script, 64, 120, lopsided(1, {.event_limit = 7}));
  CHECK(mean_superstep(fixed.seen, 5, 115) <= 7);
  CHECK(mean_superstep(fixed.seen, 5, 115) > 6);
}

TEST_CASE("the BSP time barrier reins in a producer") {
  // The consumer has ten events of its own for each that it is sent.
  const Script script{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                      [](Stage& stage, int value) {
                        if (value == 0) stage.send(stage.id, stage.id < 8 ? 1 : 0.1, 0);
                        if (stage.id < 8) stage.send(stage.id + 8, 1, 1);
                      }};
  const double lead = record<Supersteps>(script, 16, 300, lopsided(1)).seen.lead(0, 7, 20);
  CHECK(lead > 0);  // unreined, it would have finished by then
  CHECK(lead < 10);
}

using Cautious = wk::Simulation<Actor, wk::sync::Conservative, Recorder>;

TEST_CASE("sync::Conservative stays within the lookahead, and refuses a send below it") {
  const Outcome outcome =
      record<Cautious>(hold_model(0.25), 64, 20, lopsided(10, {.lookahead = 0.25}));
  CHECK(outcome.seen.lead() < 0.25);
  CHECK(outcome.summary.efficiency() == 1);
  const Script hasty{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                     [](Stage& stage, int) { stage.send(1 - stage.id, 0.125, 0); }};
  CHECK(error_of([&] { record<Cautious>(hasty, 2, 9, lopsided(1, {.lookahead = 0.25})); }) ==
        "LP 0 (Actor) at time 1, handling Note: sent an event that is due at time 1.125, sooner "
        "than the "
        "lookahead of 0.25 that sync::Conservative was given.");
  CHECK(mentions(error_of([&] { record<Cautious>(hasty, 2, 9, lopsided(1)); }),
                 "needs Options::lookahead"));
}

TEST_CASE("an interrupted conservative run stops at a state from which it continues exactly") {
  std::atomic<bool> interrupt = true;
  auto simulation = cast<Cautious>(hold_model(0.25), 64,
                                   lopsided(10, {.interrupt = &interrupt, .lookahead = 0.25}));
  for (int i = 0; i < 3; ++i) {
    const wk::Summary part = simulation.run_until(20);
    CHECK(part.stop_reason == wk::StopReason::interrupted);
    for (const auto& execution : simulation.observer().executions)
      CHECK(execution.time <= part.time);
  }
  interrupt = false;
  CHECK(simulation.run_until(20).committed_events ==
        record<Cautious>(hold_model(0.25), 64, 20, alone({.lookahead = 0.25}))
            .summary.committed_events);
}

TEST_CASE(
    "batching fills packets, priority sends what is due at once, and a mesh needs fewer packets") {
  const auto traffic = [](wk::Batching batching, std::uint32_t workers) {
    const wk::Options options{.transport = wk::transport::Simulated{.workers = workers},
                              .window = 1,
                              .batching = batching};
    return run<wk::sync::Window>(hold_model(), 256 * workers, 3, options).summary;
  };
  const wk::Summary eager = traffic({.events = 1, .urgent = false}, 2);
  const wk::Summary streamed = traffic({.events = 1000, .age = 1, .urgent = false}, 2);
  const wk::Summary aged = traffic({.events = 1000, .age = 10e-6, .urgent = false}, 2);
  const wk::Summary urgent = traffic({.events = 1000, .age = 1, .urgent = true}, 2);
  CHECK(streamed.messages < aged.messages);
  CHECK(aged.messages < eager.messages);
  CHECK(urgent.messages > streamed.messages);
  CHECK(urgent.rollbacks < streamed.rollbacks);
  CHECK(traffic({.mesh = true}, 36).messages < traffic({}, 36).messages);
}

}  // namespace
