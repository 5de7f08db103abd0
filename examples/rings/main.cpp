#include <warpkit/program.hpp>

#include "rings/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<rings::Model>(
      argc, argv,
      {.name = "rings",
       .about = "Tokens pass round rings, along a pipeline or from producers to consumers.",
       .end = rings::never});
}
