// A program of its own, since a process initialises MPI only once.
#include <doctest/doctest.h>

#include <warpkit/transport/mpi.hpp>

#include "../transport/network_traffic.hpp"

namespace {

using warpkit::Error;

auto network_of(unsigned threads) { return warpkit::transport::Mpi{}.connect(threads); }

TEST_CASE("a host that owns MPI and grants no threads gets one worker a rank, or a clear error") {
  CHECK_THROWS_WITH_AS(network_of(1), doctest::Contains("needs MPI to be initialised"), Error);

  int granted = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &granted);
  { const warpkit::transport::MpiSession guest; }
  REQUIRE(!warpkit::detail::mpi_finalized());

  const auto network = network_of(0);
  if (granted < MPI_THREAD_SERIALIZED) {
    CHECK(network->layout().threads == 1);
    CHECK_THROWS_WITH_AS(network_of(2), doctest::Contains("need MPI_THREAD_SERIALIZED"), Error);
  }
  traffic_test::check_traffic(*network, {.rounds = 4});

  MPI_Finalize();  // while the network still exists
  CHECK_THROWS_WITH_AS(network_of(1), doctest::Contains("after MPI_Finalize"), Error);
  CHECK_THROWS_AS(warpkit::transport::MpiSession(), Error);
}

}  // namespace
