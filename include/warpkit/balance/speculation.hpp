// Balances by speculation (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 9.2). It is balance::VirtualTime, except that an LP whose events are often
// rolled back counts as lighter: its worker has time to spare, and spends it on running ahead.
#pragma once

#include <warpkit/balance/virtual_time.hpp>

namespace warpkit::balance {

/// As VirtualTime, but an LP whose events are often rolled back counts as lighter.
struct Speculation : detail::Balancer<detail::ProgressMetric<true>> {
  static constexpr std::string_view name = "balance::Speculation";
  using Balancer::Balancer;
};

}  // namespace warpkit::balance
