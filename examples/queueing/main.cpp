#include <warpkit/program.hpp>

#include "queueing/flags.hpp"

int main(int argc, char** argv) {
  return warpkit::program::run<queueing::Model>(
      argc, argv,
      {.name = "queueing",
       .about = "A network of queues with impatient customers, checked against theory.",
       .end = 23000});
}
