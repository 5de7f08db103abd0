// A fault put into the coast-forward on purpose, which the sweeps' model must bring to light.
#include "sweep.hpp"

namespace coasting {

using namespace support;

struct Tag {};
using Forgetful = fuzz::Node<Tag>;

/// Outranks the engine's own `replay` for this LP type. Coasting gets the sends and the random
/// stream right, so that no check of the engine's notices; but it drops one bit of the state.
template <class Model, class Event>
bool replay(Forgetful& lp, wk::detail::SystemState<Forgetful>& core, const Event& event,
            const wk::detail::Environment<Model>& world,
            wk::detail::Vector<wk::EventHeader>* sends) {
  const bool ran = wk::detail::replay(lp, core, event, world, sends);
  if (ran && sends == nullptr) lp.history.back() |= 1U;
  return ran;
}

TEST_CASE("the sweep catches a broken coast-forward") {
  const auto differs = [](std::uint64_t seed) {
    const fuzz::Trial trial = fuzz::make_trial(seed, false, false);
    wk::Summary summary;
    return fuzz::run_trial<wk::Simulation<Forgetful, wk::balance::None>, Forgetful>(
               trial, summary) != expected(trial);
  };
  std::uint64_t seed = 0;
  while (seed < 36 && !differs(seed)) ++seed;
  CHECK(seed < 36);
}

}  // namespace coasting
