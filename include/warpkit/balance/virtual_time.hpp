// Balances by virtual time and communication (Wilmarth, "POSE: Scalable General-Purpose Parallel
// Discrete Event Simulation", section 9.1.1). An LP at GVT is heavy, one far ahead is light, and an
// idle one weighs nothing. LPs leave for the workers that they send to, and those that send most to
// their own worker leave last. No clock is read.
#pragma once

#include <algorithm>
#include <array>

#include <warpkit/balance/balancer.hpp>

namespace warpkit::detail {

/// The workers that an LP sends to most, in constant space (Misra and Gries, "Finding Repeated
/// Elements"). One that gets over a quarter of the sends is sure to be listed.
class Partners {
 public:
  struct Entry {
    WorkerId worker = no_worker;
    float sends = 0;
  };

  void count(WorkerId worker) {
    for (Entry& entry : entries_) {
      if (entry.worker != worker) continue;
      ++entry.sends;
      return;
    }
    Entry& least = *std::min_element(entries_.begin(), entries_.end(), fewer);
    if (least.sends < 1) {
      least = {worker, 1};
    } else {
      for (Entry& entry : entries_) --entry.sends;
    }
  }

  [[nodiscard]] Entry favourite() const {
    return *std::max_element(entries_.begin(), entries_.end(), fewer);
  }

  void fade() {
    for (Entry& entry : entries_) entry.sends /= 2;
  }

 private:
  static bool fewer(const Entry& a, const Entry& b) { return a.sends < b.sends; }

  std::array<Entry, 3> entries_{};
};

/// With `ByUsefulness`, an LP's weight is scaled by the share of its events that were not undone.
template <bool ByUsefulness>
class ProgressMetric {
 public:
  struct PerLp {
    float executed = 0;
    float undone = 0;
    float sends_home = 0;
    Partners partners;

    void fade() {
      executed /= 2;
      undone /= 2;
      sends_home /= 2;
      partners.fade();
    }
  };

  explicit ProgressMetric(const Setting& setting) : scale_(setting.scale), self_(setting.worker) {}

  static void executing(PerLp& lp) { ++lp.executed; }
  static void undone(PerLp& lp) { ++lp.undone; }

  void sent(PerLp& lp, WorkerId worker) const {
    if (worker != self_) return lp.partners.count(worker);
    ++lp.sends_home;
  }

 protected:
  Load weigh(double committed, auto& mover, const Period& period) const {
    double events = 0;
    double weight = 0;
    mover.for_each_lp([&](LpId /*id*/, const PerLp& lp, Stamp latest) {
      events += kept(lp);
      weight += kept(lp) * weight_of(lp, latest, period);
    });
    return {committed * (events > 0 ? weight / events : 1), 0};
  }

  [[nodiscard]] Candidate candidate(const PerLp& lp, Stamp latest, const Period& period) const {
    const auto [partner, sends] = lp.partners.favourite();
    return {.partner = sends > 0 ? partner : no_worker,
            .events = kept(lp),
            .weight = weight_of(lp, latest, period),
            .eagerness = (sends - lp.sends_home) / std::max(1.0F, lp.executed)};
  }

  /// A time that is a whole period ahead of GVT counts half.
  [[nodiscard]] double nearness(Stamp time, const Period& period) const {
    const double lead = scale_.span(period.gvt, time);
    return lead > 0 ? period.span / (period.span + lead) : 1;
  }

 private:
  static double kept(const PerLp& lp) { return std::max(0.0F, lp.executed - lp.undone); }

  [[nodiscard]] double weight_of(const PerLp& lp, Stamp latest, const Period& period) const {
    const double useful = ByUsefulness && lp.executed > 0 ? kept(lp) / lp.executed : 1;
    return nearness(latest, period) * useful;
  }

  TimeScale scale_;
  WorkerId self_;
};

}  // namespace warpkit::detail

namespace warpkit::balance {

/// Evens out a load in which LPs near GVT weigh most. LPs prefer the workers that they send to.
struct VirtualTime : detail::Balancer<detail::ProgressMetric<false>> {
  static constexpr std::string_view name = "balance::VirtualTime";
  using Balancer::Balancer;
};

}  // namespace warpkit::balance
