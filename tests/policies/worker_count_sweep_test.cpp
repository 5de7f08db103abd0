#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: fewer workers, more workers and learnt placements commit the sequential result") {
  using Resizing = wk::Simulation<wk::Lps<AutomaticNode, FullNode>, Fickle>;
  Dice::repartitions = 0;
  const wk::Counters total = sweep<Resizing, AutomaticNode, FullNode>(sanitized ? 36 : 144);
  CHECK(total.migrations > 0);
  CHECK(total.remote_events > 0);
  CHECK(total.rollbacks > 0);
  CHECK(total.safe_events > 0);
  CHECK(Dice::repartitions > 0);
}
