#include <limits>

#include <warpkit/program.hpp>

#include "circuit/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<circuit::Model>(argc, argv,
                                               {.name = "circuit",
                                                .about = "Simulates a .bench netlist gate by gate.",
                                                .end = std::numeric_limits<double>::infinity()});
}
