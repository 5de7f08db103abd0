#include "dragonfly/flags.hpp"

int main(int argc, char** argv) {
  using namespace std::chrono_literals;
  return warpkit::program::run<dragonfly::Model>(
      argc, argv, {"dragonfly", "Packets cross a Dragonfly network. Time is in picoseconds.", 5us});
}
