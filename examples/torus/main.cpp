#include <limits>

#include "common/program.hpp"
#include "torus/flags.hpp"

int main(int argc, char** argv) {
  return example::run<torus::Model>(
      argc, argv,
      {.name = "torus",
       .about = "Predicts the run time of traffic or of an application on a torus network.",
       .end = std::numeric_limits<double>::infinity()});
}
