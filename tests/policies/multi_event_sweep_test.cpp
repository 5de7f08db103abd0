#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::Batched commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Batched, AnyGvt>();
}

TEST_CASE("sweep: sync::Speculative commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Speculative, AnyGvt>();
}
