// Under MPI_THREAD_SERIALIZED, a callback of the host's may call MPI while workers are at work.
#include <atomic>
#include <chrono>
#include <thread>

#include <doctest/doctest.h>

#include <warpkit/transport/mpi.hpp>

#include "support/script.hpp"

namespace callback_test {

std::atomic<bool> in_callback{false};
std::atomic<int> overlaps{0};

TEST_CASE("no worker is inside MPI while a commit callback runs") {
  int callbacks = 0;
  support::Script script = support::hold_model();
  script.handle = [&, pass = script.handle](support::Stage& stage, int value) {
    pass(stage, value);
    stage.on_commit([&] {
      ++callbacks;
      in_callback = true;
      std::this_thread::sleep_for(std::chrono::microseconds(500));
      in_callback = false;
    });
  };
  support::cast<support::Parallel>(script, 32,
                                   {.threads = 2, .transport = warpkit::transport::Mpi{}})
      .run_until(8);
  CHECK(callbacks > 0);
  CHECK(overlaps == 0);
}

}  // namespace callback_test

// Every poll of the gateway comes through here, by way of MPI's profiling interface.
extern "C" int MPI_Test(MPI_Request* request, int* flag, MPI_Status* status) {
  if (callback_test::in_callback) ++callback_test::overlaps;
  return PMPI_Test(request, flag, status);
}
