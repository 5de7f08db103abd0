// Balances committed work: the time in handlers of the events that were not rolled back. Reading
// the clock can cost more than an event, so only a random sample of them is timed.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <warpkit/balance/balancer.hpp>
#include <warpkit/random/random.hpp>
#include <warpkit/stats/moments.hpp>

namespace warpkit::detail {

class WorkMetric {
 public:
  struct PerLp {
    float events = 0;
    float cost = 0;  ///< of one, in seconds; 0 until one has been timed

    void fade() { events /= 2; }
  };

  explicit WorkMetric(const Setting& setting) : setting_(&setting), random_(0, setting.worker) {}

  void executing(PerLp& lp) {
    ++lp.events;
    if (--countdown_ == 0) [[unlikely]]
      start();
  }

  void executed(PerLp& lp) {
    if (countdown_ == 0) [[unlikely]]
      stop(lp);
  }

  static void undone(PerLp& lp) { --lp.events; }

 protected:
  Load weigh(double committed, auto& /*mover*/, const Period& /*period*/) {
    const Moments costs = costs_;
    const auto count = static_cast<double>(costs.count());
    if (count >= 16) costs_ = {};
    if (count < 2) return {committed * usual_, 1};
    return {committed * costs.mean(), std::sqrt(costs.variance() / count) / costs.mean()};
  }

  /// The heaviest leave first, so that few need to. Small counts and small differences are noise:
  /// LPs that are alike leave in order of id, which keeps neighbours together.
  Candidate candidate(const PerLp& lp, Stamp /*latest*/, const Period& /*period*/) {
    // An LP that has never been timed is most like the one before it.
    const double cost = neighbour_ = lp.cost > 0 ? lp.cost : neighbour_;
    return {.events = std::max(0.0F, lp.events),
            .weight = cost,
            .eagerness = std::round(std::log2(cost / usual_ * std::max(1.0F, lp.events / 32)))};
  }

 private:
  /// Stands for the engine's own work on an event, which is not timed.
  static constexpr double overhead = 100e-9;
  /// Work between samples: a few hundred times what two readings of the clock take.
  static constexpr double spacing = 10e-6;

  [[gnu::noinline]] void start() { started_ = setting_->clock(); }

  [[gnu::noinline]] void stop(PerLp& lp) {
    // A thread that loses its core for a moment must not make an LP look heavy. An LP that is heavy
    // raises this ceiling with each sample.
    const double ceiling = 16 * std::max<double>(lp.cost, usual_);
    const double cost = std::clamp(setting_->clock() - started_ + overhead, overhead, ceiling);
    lp.cost = static_cast<float>(lp.cost > 0 ? (3 * lp.cost + cost) / 4 : cost);
    usual_ += (cost - usual_) / (timed_ = std::min(timed_ + 1, 64.0));
    costs_.add(cost);
    const double stride = spacing / std::max(usual_ - overhead, spacing / 256);
    countdown_ = 1 + static_cast<std::uint32_t>(random_.uniform() * 2 * stride);
  }

  const Setting* setting_;
  std::uint32_t countdown_ = 1;
  double started_ = 0;
  double usual_ = overhead;  ///< the mean cost of the latest `timed_` samples
  double timed_ = 0;
  double neighbour_ = overhead;
  Moments costs_;  ///< timed in this period, and in earlier ones that had too few
  Random random_;
};

}  // namespace warpkit::detail

namespace warpkit::balance {

/// Moves LPs to even out the workers' measured time in events that are not rolled back.
struct Work : detail::Balancer<detail::WorkMetric> {
  static constexpr std::string_view name = "balance::Work";
  using Balancer::Balancer;
};

}  // namespace warpkit::balance
