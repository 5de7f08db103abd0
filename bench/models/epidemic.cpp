#include "epidemic.hpp"
#include "choices.hpp"

int main(int argc, char** argv) {
  return bench::run<epidemic::Model, bench::lookahead>(argc, argv, epidemic::shortest_haul);
}
