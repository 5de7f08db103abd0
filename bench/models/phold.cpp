#include "choices.hpp"
#include "phold/flags.hpp"

int main(int argc, char** argv) {
  return bench::run<phold::Model, bench::undo | bench::lookahead>(argc, argv, 0.1);
}
