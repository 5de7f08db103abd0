// expect SEQUENTIAL_CHECKPOINT: takes no checkpoint policy
// expect CONSERVATIVE_CHECKPOINT: takes no checkpoint policy
// expect SEQUENTIAL_GVT: takes no gvt or balance policy
// expect SEQUENTIAL_HOLD: leave the hold policy out
// expect CONSERVATIVE_HOLD: leave the hold policy out
// expect CONSERVATIVE_GVT: choose gvt::Blocking
// expect BSP_GVT: choose gvt::Blocking
// expect WINDOWED_CHECKPOINT: Windows take no checkpoint policy
// expect SAME_AXIS: Two policies are on the same axis
// expect NOT_A_POLICY: is not a policy
#include <warpkit/warpkit.hpp>

using namespace warpkit;

struct Ball {};
struct Player {
  using Events = warpkit::Events<Ball>;
  void handle(const Ball& /*ball*/, auto& /*lp*/) {}
};

#if defined(SEQUENTIAL_CHECKPOINT)
static_assert(sizeof(Simulation<Player, sync::Sequential, checkpoint::Full>) > 0);
#elif defined(CONSERVATIVE_CHECKPOINT)
static_assert(sizeof(Simulation<Player, sync::Conservative, checkpoint::Reverse>) > 0);
#elif defined(SEQUENTIAL_GVT)
static_assert(sizeof(Simulation<Player, sync::Sequential, gvt::Mattern>) > 0);
#elif defined(SEQUENTIAL_HOLD)
static_assert(sizeof(Simulation<Player, sync::Sequential, hold::Fixed>) > 0);
#elif defined(CONSERVATIVE_HOLD)
static_assert(sizeof(Simulation<Player, sync::Conservative, hold::Adaptive>) > 0);
#elif defined(CONSERVATIVE_GVT)
static_assert(sizeof(Simulation<Player, sync::Conservative, gvt::Orchestra>) > 0);
#elif defined(BSP_GVT)
static_assert(sizeof(Simulation<Player, sync::Bsp, gvt::Overlapped>) > 0);
#elif defined(WINDOWED_CHECKPOINT)
static_assert(sizeof(Simulation<Player, sync::Windowed, checkpoint::Full>) > 0);
#elif defined(SAME_AXIS)
static_assert(sizeof(Simulation<Player, gvt::Mattern, gvt::Bucketed>) > 0);
#elif defined(NOT_A_POLICY)
static_assert(sizeof(Simulation<Player, Ball>) > 0);
#endif
