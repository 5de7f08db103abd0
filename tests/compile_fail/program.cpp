// Mistakes in a model that is run as a program.
// expect briefly MISSPELT_HANDLER: lists an event that it does not handle
// expect NO_EVENTS: Each LP type lists what it handles
// expect MISSPELT_IN_CHOSEN: lists an event that it does not handle
#include <warpkit/program.hpp>

struct Ball {};

struct Player {
#ifndef NO_EVENTS
  using Events = warpkit::Events<Ball>;
#endif
#if defined(MISSPELT_HANDLER) || defined(MISSPELT_IN_CHOSEN)
  void handel(const Ball& /*ball*/, auto& /*lp*/) {}
#else
  void handle(const Ball& /*ball*/, auto& /*lp*/) {}
#endif
};

struct Game {
  using Lps = Player;
  void build(auto& simulation) const { simulation.add(2, Player{}); }
};

struct Games {
  void choose(const auto& visit) const { visit(Game{}); }
};

int main(int argc, char** argv) {
#ifdef MISSPELT_IN_CHOSEN
  return warpkit::program::run<Games>(argc, argv);
#else
  return warpkit::program::run<Player>(argc, argv, {},
                                       [](auto& simulation) { simulation.add(2, Player{}); });
#endif
}
