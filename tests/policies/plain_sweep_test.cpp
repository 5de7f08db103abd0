// The conformance model owns memory. LPs and events that do not take faster paths: events are
// shipped straight from the stage, and an orderly log is committed unread.
#include "support/script.hpp"
#include "sweep.hpp"

using namespace support;

namespace {

/// An event's value is its energy, which it may split in a burst and which its LP may pool.
Script plain_model(const fuzz::Shape& shape) {
  const auto pass = [=](Stage& stage, int energy) {
    wk::Random& random = stage.random;
    const auto to = random.bernoulli(shape.remote) ? random.integer(stage.count) : stage.id;
    const double delay = random.bernoulli(shape.ties) ? random.integer(3) : random.exponential(1.0);
    stage.send(to, shape.lookahead + delay, energy);
  };
  return {
      [=](Stage& stage) { pass(stage, static_cast<int>(shape.energy)); },
      [=](Stage& stage, int energy) {
        const auto before = static_cast<std::uint64_t>(stage.memory);
        stage.memory = static_cast<int>(
            wk::Random(before ^ std::bit_cast<std::uint64_t>(stage.now), stage.sender)() >> 33U);
        if (energy == 0) return;
        pass(stage, energy);
        for (int i = stage.memory % 512 == 0 ? 120 : 0; i > 0; --i) pass(stage, 0);
      }};
}

wk::Summary check_plain(std::uint64_t seed) {
  INFO("seed ", seed);
  const Watchdog watchdog(seed);
  fuzz::Trial trial = fuzz::make_trial(seed, false, on_threads(seed % 7 == 0));
  if (seed % 2 == 0) trial.options.least_delay = trial.shape.lookahead;
  const Script script = plain_model(trial.shape);
  auto alone = cast<Sequential>(script, trial.shape.lps, {.seed = seed});
  auto many = cast<Parallel>(script, trial.shape.lps, trial.options);
  wk::Summary summary;
  for (const double end : trial.ends) {
    summary = many.run_until(end);
    REQUIRE(summary.committed_events == alone.run_until(end).committed_events);
    REQUIRE((many.gather<Actor>(&Actor::memory) == alone.gather<Actor>(&Actor::memory)));
  }
  return summary;
}

}  // namespace

TEST_CASE("sweep: trivially copyable LPs commit the sequential result with the default policies") {
  CHECK(over_seeds(sanitized ? 36 : 144, check_plain).anti_events > 0);
}
