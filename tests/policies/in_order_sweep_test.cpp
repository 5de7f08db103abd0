#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::TimeWarp commits the sequential result with every other policy") {
  switches.sync = Syncs::index<wk::sync::TimeWarp>;
  CHECK(sweep_everything<AnyInOrder, AnyGvt>().safe_events > 0);
}

TEST_CASE("sweep: sync::Optimistic commits the sequential result with every other policy") {
  switches.sync = Syncs::index<wk::sync::Optimistic>;
  CHECK(sweep_everything<AnyInOrder, AnyGvt>().safe_events > 0);
}

TEST_CASE("sweep: sync::Window commits the sequential result with every other policy") {
  switches.sync = Syncs::index<wk::sync::Window>;
  CHECK(sweep_everything<AnyInOrder, AnyGvt>().safe_events > 0);
}

TEST_CASE("the sweep catches a horizon that is too wide") {
  const auto differs = [](std::uint64_t seed) {
    switches = {.gvt = Gvts::index<wk::gvt::Orchestra>, .fault = Switches::Fault::blind_horizon};
    fuzz::Trial trial = fuzz::make_trial(seed, true, false);
    trial.options.least_delay = trial.shape.lookahead;
    trial.shape.stops = 0;
    wk::Summary summary;
    return fuzz::run_trial<Everything<AnyInOrder, AnyGvt>, AutomaticNode, FullNode, PeriodicNode,
                           ReverseNode>(trial, summary) != expected(trial);
  };
  std::uint64_t seed = 0;
  while (seed < 36 && !differs(seed)) ++seed;
  CHECK(seed < 36);
}
