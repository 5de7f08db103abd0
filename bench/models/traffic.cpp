#include "choices.hpp"
#include "traffic/flags.hpp"

int main(int argc, char** argv) {
  return bench::run<traffic::Model, bench::undo | bench::lookahead>(argc, argv, 0.1);
}
