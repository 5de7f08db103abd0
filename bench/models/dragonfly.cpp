#include "choices.hpp"
#include "dragonfly/flags.hpp"

int main(int argc, char** argv) {
  return bench::run<dragonfly::Model, bench::undo | bench::lookahead>(
      argc, argv,
      static_cast<double>(std::min({dragonfly::terminal_link.flight, dragonfly::local_link.flight,
                                    dragonfly::global_link.flight})));
}
