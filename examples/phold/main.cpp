#include "common/program.hpp"
#include "phold/flags.hpp"

int main(int argc, char** argv) {
  return example::run<phold::Model>(argc, argv,
                                    {.name = "phold", .about = "The PHOLD benchmark.", .end = 12});
}
