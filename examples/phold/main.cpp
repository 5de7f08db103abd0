#include <warpkit/program.hpp>

#include "phold/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<phold::Model>(
      argc, argv, {.name = "phold", .about = "The PHOLD benchmark.", .end = 12});
}
