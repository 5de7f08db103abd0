#include <warpkit/program.hpp>

#include "traffic/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<traffic::Model>(
      argc, argv, {.name = "traffic", .about = "Cars cross a grid of intersections.", .end = 100});
}
