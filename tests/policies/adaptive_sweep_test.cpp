#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::Adaptive commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Adaptive, AnyGvt>();
}

TEST_CASE("sweep: sync::Adept commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Adept, AnyGvt>();
}
