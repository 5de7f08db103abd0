#include "choices.hpp"
#include "dragonfly/flags.hpp"

int main(int argc, char** argv) {
  return bench::run<dragonfly::Model, bench::undo | bench::lookahead>(
      argc, argv, static_cast<double>(dragonfly::terminal_link.flight.count()));
}
