#include "fabric.hpp"
#include "choices.hpp"

int main(int argc, char** argv) {
  return bench::run<fabric::Model, bench::lookahead>(argc, argv, fabric::cable);
}
