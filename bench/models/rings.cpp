#include "choices.hpp"
#include "rings/flags.hpp"

int main(int argc, char** argv) {
  return bench::run<rings::Model, bench::lookahead>(argc, argv, 0.1);
}
