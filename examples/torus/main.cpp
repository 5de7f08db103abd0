#include "torus/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<torus::Model>(
      argc, argv, {"torus", "Predicts the run time of traffic or of an application on a torus."});
}
