#include <limits>

#include "circuit/flags.hpp"
#include "common/program.hpp"

int main(int argc, char** argv) {
  return example::run<circuit::Model>(argc, argv,
                                      {.name = "circuit",
                                       .about = "Simulates a .bench netlist gate by gate.",
                                       .end = std::numeric_limits<double>::infinity()});
}
