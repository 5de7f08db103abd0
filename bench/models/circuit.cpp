#include "choices.hpp"
#include "circuit/flags.hpp"

int main(int argc, char** argv) {
  return bench::run<circuit::Model, bench::lookahead>(argc, argv, 1);
}
