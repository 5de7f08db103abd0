#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::Adaptive commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Adaptive, AnyGvt>();
}

TEST_CASE("gvt::Bucketed reaches a deferred event while rollbacks keep the network busy") {
  check_seed<Everything<wk::sync::Adaptive, AnyGvt>, FullNode, PeriodicNode, ReverseNode>(100078,
                                                                                          false);
}

TEST_CASE("sweep: sync::Adept commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Adept, AnyGvt>();
}
