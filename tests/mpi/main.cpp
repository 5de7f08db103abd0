// Every rank runs every test, in the same order. Ranks other than 0 speak only of failures.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <warpkit/transport/mpi.hpp>

int main(int argc, char** argv) {
  const warpkit::transport::MpiSession session(argc, argv);
  doctest::Context context(argc, argv);
  context.setOption("minimal", session.rank() != 0);
  return context.run();
}
