#include "sweep.hpp"

using namespace support;

TEST_CASE("sweep: sync::TimeWarp commits the sequential result with every other policy") {
  sweep_everything<wk::sync::TimeWarp, AnyGvt>();
}

TEST_CASE("sweep: sync::Optimistic commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Optimistic, AnyGvt>();
}

TEST_CASE("sweep: sync::Window commits the sequential result with every other policy") {
  sweep_everything<wk::sync::Window, AnyGvt>();
}
