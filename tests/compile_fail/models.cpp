// The likeliest mistakes in a model.
// expect briefly MISSPELT_HANDLER: lists an event that it does not handle
// expect briefly CHANGEABLE_EVENT: lists an event that it does not handle
// expect briefly NO_EVENTS: Each LP type lists what it handles
// expect briefly UNLISTED_EVENT: No LP type handles this event
// expect briefly WRONG_TARGET: The target's type does not handle this event
// expect briefly SWAPPED: A send needs a delay, and before the event
// expect briefly NO_DELAY: A send needs a delay
// expect briefly NO_UNIT: give the delay one
// expect briefly UNLISTED_LP: not part of the simulation
// expect briefly NO_LIST: List several LP types as
// expect briefly NO_COPY: cannot be copied
// expect briefly CLAIMS_TO_COPY: cannot be copied
// expect briefly PRIVATE_START: `start` is public
// expect briefly MIXED_TIME: All LP types use one kind of time
// expect NO_UNDO: checkpoint::Reverse needs `undo
#include <warpkit/warpkit.hpp>

using namespace std::chrono_literals;

struct Ball {};
struct Whistle {};
struct Unknown {};

struct Referee {
#ifdef MIXED_TIME
  using Time = double;
#endif
#ifndef NO_EVENTS
  using Events = warpkit::Events<Whistle>;
#endif
#if defined(MISSPELT_HANDLER)
  void handel(const Whistle& /*whistle*/, auto& /*lp*/) {}
#elif defined(CHANGEABLE_EVENT)
  void handle(Whistle& /*whistle*/, auto& /*lp*/) {}
#else
  void handle(const Whistle& /*whistle*/, auto& /*lp*/) {}
#endif
#ifdef NO_COPY
  std::unique_ptr<int> cards;
#elif defined(CLAIMS_TO_COPY)
  std::vector<std::unique_ptr<int> > cards;
#endif
  int fouls = 0;
#ifdef PRIVATE_START
 private:
  void start(auto& /*lp*/) {}
#else
  std::int64_t start = 0;
#endif
};

struct Player {
  using Time = std::chrono::nanoseconds;
  using Events = warpkit::Events<Ball>;
#ifdef NO_UNDO
  using Checkpoint = warpkit::checkpoint::Reverse;
#endif

  void handle(const Ball& ball, auto& lp) {
#if defined(WRONG_TARGET)
    lp.send(warpkit::Id<Referee>{0}, 1ns, ball);
#elif defined(UNLISTED_EVENT)
    lp.send(0, 1ns, Unknown{});
#elif defined(SWAPPED)
    lp.send(0, ball, 1ns);
#elif defined(NO_DELAY)
    lp.send(0, ball);
#elif defined(NO_UNIT)
    lp.send(0, 1, ball);
#else
    lp.send(0, 1ns, ball);
#endif
  }
};

int main() {
#if defined(UNLISTED_LP)
  warpkit::Simulation<Player> simulation;
#elif defined(NO_LIST)
  warpkit::Simulation<Player, Referee> simulation;
#elif defined(NO_COPY) || defined(CLAIMS_TO_COPY)
  warpkit::Simulation<warpkit::Lps<Player, Referee>, warpkit::sync::TimeWarp> simulation;
#else
  warpkit::Simulation<warpkit::Lps<Player, Referee> > simulation;
#endif
  simulation.add<Referee>(1);
  simulation.run_until(1s);
  return simulation.reduce<Referee>(0, &Referee::fouls);
}
