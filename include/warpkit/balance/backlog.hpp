// Balances by past and future events, priority and size (Wilmarth, "POSE: Scalable General-Purpose
// Parallel Discrete Event Simulation", section 9.1). An LP's load is that of balance::VirtualTime,
// plus its queued events, each weighed by how soon after GVT it is due. The LPs that bring the most
// load for each byte that has to move leave first.
#pragma once

#include <cmath>

#include <warpkit/balance/virtual_time.hpp>

namespace warpkit::detail {

class BacklogMetric : public ProgressMetric<false> {
 public:
  struct PerLp : ProgressMetric::PerLp {
    float queued = 0;
    float bytes = 1;
  };

  using ProgressMetric::ProgressMetric;

 protected:
  Load weigh(double committed, auto& mover, const Period& period) const {
    mover.for_each_lp([&](LpId id, PerLp& lp, Stamp /*latest*/) {
      lp.queued = 0;
      lp.bytes = static_cast<float>(mover.bytes(id));
    });
    Load load = ProgressMetric::weigh(committed, mover, period);
    mover.for_each_pending([&](PerLp& lp, Stamp time) {
      const double priority = nearness(time, period);
      lp.queued += static_cast<float>(priority * priority);
      load.amount += priority * priority;
    });
    return load;
  }

  /// Within a factor of four, differences are noise, and communication decides.
  [[nodiscard]] Candidate candidate(const PerLp& lp, Stamp latest, const Period& period) const {
    Candidate candidate = ProgressMetric::candidate(lp, latest, period);
    candidate.events += lp.queued;
    candidate.eagerness = std::round(std::log2((1 + candidate.events) / lp.bytes) / 2) +
                          std::tanh(candidate.eagerness) / 2;
    return candidate;
  }
};

}  // namespace warpkit::detail

namespace warpkit::balance {

/// As VirtualTime, but it also counts pending events, and prefers to move small LPs.
struct Backlog : detail::Balancer<detail::BacklogMetric> {
  static constexpr std::string_view name = "balance::Backlog";
  using Balancer::Balancer;
};

}  // namespace warpkit::balance
