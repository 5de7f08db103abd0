#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::Bsp commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Bsp>();
}

TEST_CASE("sweep: sync::Conservative commits the sequential result and never rolls back") {
  using Lp = fuzz::Node<>;
  const wk::Counters total =
      sweep<wk::Simulation<Lp, wk::sync::Conservative, Shuffle>, Lp>(144, true);
  CHECK(total.migrations > 0);
  CHECK(total.undone_events == 0);
  CHECK(total.anti_events == 0);
}
