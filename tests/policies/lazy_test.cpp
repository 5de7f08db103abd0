#include "support/script.hpp"
#include "sweep.hpp"

namespace lazy {

using namespace support;

/// Its other events have no `touches`, and so copy it whole.
struct PartialNode : fuzz::Node<fuzz::OwnCheckpoint<wk::checkpoint::Partial>> {
  auto touches(const fuzz::Ping& /*ping*/) { return std::tie(plain, history); }
};

TEST_CASE("sweep: lazy cancellation and partial checkpoints commit the sequential result") {
  using Lazy = wk::Simulation<wk::Lps<AutomaticNode, PartialNode>, wk::cancellation::Lazy, AnySync,
                              AnyGvt, AnyHold, Shuffle>;
  const wk::Counters total = over_seeds(sanitized ? 56 : 224, [](std::uint64_t seed) {
    switches.sync = seed / 3 % Syncs::names.size();
    return check_seed<Lazy, AutomaticNode, PartialNode>(seed, false);
  });
  CHECK(total.repeated_sends > 0);
  CHECK(total.anti_events > 0);
  CHECK(total.migrations > 0);
}

using Patient = wk::Simulation<Actor, wk::cancellation::Lazy, AnySync>;

/// Ticks tell a neighbour something. That changes what the neighbour says in turn only if it is
/// `news`, and never what it draws or how often it sends.
Script gossip(int news) {
  return {[](Stage& stage) { stage.send(stage.id, stage.random.uniform(), -1); },
          [=](Stage& stage, int value) {
            if (value >= 0) {
              stage.memory = (stage.memory * 31 + value + 1) % 1000;
              return;
            }
            stage.send(stage.id, 1, -1);
            stage.send((stage.id + 1 + stage.random.integer(3U)) % stage.count, 0.25,
                       stage.memory < news ? stage.memory : 0);
          }};
}

TEST_CASE("a send that is made again stays, and one that differs is cancelled") {
  switches = {.sync = Syncs::index<wk::sync::TimeWarp>};
  const auto anti_events = [](int news) {
    const wk::Options options{.transport =
                                  wk::transport::Simulated{.workers = 4, .slowdown = {10}}};
    auto alone = cast<Sequential>(gossip(news), 8, {});
    auto patient = cast<Patient>(gossip(news), 8, options);
    alone.run_until(300);
    const wk::Summary summary = patient.run_until(300);
    CHECK((patient.gather(&Actor::memory) == alone.gather(&Actor::memory)));
    CHECK(summary.rollbacks > 50);
    CHECK(summary.repeated_sends > 50);
    CHECK(cast<Parallel>(gossip(news), 8, options).run_until(300).anti_events > 50);
    return summary.anti_events;
  };
  CHECK(anti_events(0) == 0);
  CHECK(anti_events(500) > 0);
}

/// With whole delays, a send made again often has its old key, but another target or value.
Script fickle() {
  return {[](Stage& stage) { stage.send(stage.id, 1, 0); },
          [](Stage& stage, int value) {
            stage.memory = (stage.memory * 7 + value + 1) % 1009;
            if (value != 0) return;
            stage.send(stage.id, 1, 0);
            const auto step = static_cast<wk::LpId>(stage.memory % 3);
            stage.send((stage.id + step) % stage.count, stage.id % 2, 1 + stage.memory % 2);
          }};
}

TEST_CASE("sweep: sends that are often repeated commit the sequential result") {
  const wk::Counters total = over_seeds(sanitized ? 20 : 200, [](std::uint64_t seed) {
    INFO("seed ", seed);
    const fuzz::Trial trial = fuzz::make_trial(seed, false, seed % 7 == 0);
    switches = {.sync = seed / 4 % Syncs::names.size()};
    const Script script = seed % 4 == 0 ? gossip(300) : fickle();
    auto alone = cast<Sequential>(script, trial.shape.lps, {.seed = seed});
    auto patient = cast<Patient>(script, trial.shape.lps, trial.options);
    wk::Summary summary;
    for (const double end : trial.ends) {
      summary = patient.run_until(end);
      REQUIRE(summary.committed_events == alone.run_until(end).committed_events);
      REQUIRE((patient.gather(&Actor::memory) == alone.gather(&Actor::memory)));
    }
    return summary;
  });
  CHECK(total.repeated_sends > 100);
  CHECK(total.anti_events > 100);
}

}  // namespace lazy
