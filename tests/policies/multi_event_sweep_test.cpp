#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::Batched commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Batched, AnyGvt>();
}

TEST_CASE("sweep: sync::Speculative commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Speculative, AnyGvt>();
}

TEST_CASE("a storm of rollbacks behind a slow worker does not fill the memory" *
          doctest::skip(sanitized)) {
  const wk::Summary summary =
      check_seed<Everything<wk::sync::Batched, AnyGvt>, FullNode, PeriodicNode, ReverseNode>(
          1798008934577, false);
  CHECK(summary.undone_events > 10 * summary.committed_events);
  CHECK(summary.peak_bytes < std::size_t{200} << 20U);
}
