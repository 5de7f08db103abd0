// The conformance suite. Run it on a policy of your own, on any axis, before you trust the policy.
#pragma once
#include <warpkit/host/enter.inc>

#include <cstdint>

#include <warpkit/conformance/trial.hpp>

namespace warpkit {

/// Runs seeded random models under the policies, on hostile simulated schedules and on threads, and
/// throws an Error that names the seed if one commits anything that sync::Sequential does not.
/// Returns the summary of the run with the most rollbacks, to show how hard the suite was. Not
/// collective: it runs in this process alone.
template <class... Policies>
Summary check_conformance(std::uint64_t seeds = 200, std::uint64_t first_seed = 1) {
  namespace fuzz = detail::fuzz;
  using Lp = fuzz::Node<>;
  using Config = detail::Config<Lp, Policies...>;
  // With balance::None, so that a policy cannot pass by running on only one worker.
  using Tested =
      std::conditional_t<Config::has_director && Config::template given<Axis::balance> == 0,
                         Simulation<Lp, Policies..., balance::None>, Simulation<Lp, Policies...>>;
  Summary hardest;
  for (std::uint64_t seed = first_seed; seed - first_seed < seeds; ++seed) {
    const fuzz::Trial trial = fuzz::make_trial(seed, !Config::speculates, seed % 16 == 0);
    try {
      Summary summary;
      const auto found = fuzz::run_trial<Tested, Lp>(trial, summary);
      if (found != fuzz::expected(trial))
        detail::throw_error("the result differs from the sequential one.");
      if (summary.rollbacks >= hardest.rollbacks) hardest = summary;
    } catch (const Error& error) {
      detail::throw_error(detail::facts_of<Config>().listed(), ", seed ", seed, ": ", error.what());
    }
  }
  return hardest;
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
