// The random model in windows, against the sequential result. Runs enter and leave windows, and
// change their number of workers, at random moments.
#include "window/trial.hpp"

namespace window_sweep_test {

using namespace support;

using Node = fuzz::Node<>;

/// It runs in windows under a promise, and else on one worker.
struct Unique {
  static constexpr bool copyable = false;
};
using UniqueNode = fuzz::Node<Unique>;

template <class Simulation, class Lp>
wk::Summary check_trial(std::uint64_t seed) {
  INFO("seed ", seed);
  const Watchdog watchdog(seed);
  const fuzz::Trial trial = window_trial(seed);
  wk::Summary summary;
  fuzz::Transcript found;
  REQUIRE_NOTHROW(found = fuzz::run_trial<Simulation, Lp>(trial, summary));
  REQUIRE((found == fuzz::expected(trial)));
  return summary;
}

TEST_CASE("sweep: promised, guessed and spoilt windows commit the sequential result") {
  const wk::Counters total = over_seeds(
      sanitized ? 150 : 360, check_trial<wk::Simulation<Node, wk::sync::Windowed, Fickle>, Node>);
  CHECK(total.window_events > 10000);
  CHECK(total.safe_events > 0);
  CHECK(total.spoilt_windows > 10);
  CHECK(total.anti_events > 0);
  CHECK(total.migrations > 0);
}

TEST_CASE("sweep: LPs that cannot be copied commit the sequential result, and undo nothing") {
  const wk::Counters total =
      over_seeds(sanitized ? 45 : 180, check_trial<wk::Simulation<UniqueNode>, UniqueNode>);
  CHECK(total.window_events > 1000);
  CHECK(total.remote_events > 0);
  CHECK(total.undone_events == 0);
  CHECK(total.replayed_events == 0);
}

}  // namespace window_sweep_test
