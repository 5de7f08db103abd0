#include "common/program.hpp"
#include "dragonfly/flags.hpp"

int main(int argc, char** argv) {
  return example::run<dragonfly::Model>(
      argc, argv,
      {.name = "dragonfly",
       .about = "Packets cross a Dragonfly network. Time is in picoseconds.",
       .end = 5e6});
}
