#include <warpkit/program.hpp>

#include "synthetic/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<synthetic::Model>(
      argc, argv, {.name = "synthetic", .about = "POSE's parameterised benchmark.", .end = 20000});
}
