// expect NO_UNDO: checkpoint::Reverse needs `undo
// expect NO_HANDLER: lists an event that it does not handle
// expect WRONG_TARGET: The target's type does not handle this event
// expect MIXED_TIME: All LP types use one kind of time
// expect REAL_DELAY: round the delay
// expect SWAPPED: The delay comes before the event
// expect PRIVATE_START: `start` is public
#include <warpkit/warpkit.hpp>

struct Ball {};
struct Whistle {};

struct Referee {
#ifndef MIXED_TIME
  using Time = std::int64_t;
#endif
  using Events = warpkit::Events<Whistle>;
#ifndef NO_HANDLER
  void handle(const Whistle& /*whistle*/, auto& /*lp*/) {}
#endif
#ifdef PRIVATE_START
 private:
  void start(auto& /*lp*/) {}
#else
  std::int64_t start = 0;
#endif
};

struct Player {
  using Time = std::int64_t;
  using Events = warpkit::Events<Ball>;
#ifdef NO_UNDO
  using Checkpoint = warpkit::checkpoint::Reverse;
#endif

  void handle(const Ball& ball, auto& lp) {
#if defined(WRONG_TARGET)
    lp.send(warpkit::Id<Referee>{0}, 1, ball);
#elif defined(SWAPPED)
    lp.send(0, ball, 1);
#elif defined(REAL_DELAY)
    lp.send(0, 0.5, ball);
#else
    lp.send(0, 1, ball);
#endif
  }
};

int main() { warpkit::Simulation<warpkit::Lps<Player, Referee>>().run(); }
