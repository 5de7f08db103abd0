// What the balancers decide: who gives how much load to whom, and which LPs make that up.
#pragma once

#include <algorithm>
#include <span>
#include <utility>

#include <warpkit/base/sort.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/model/ids.hpp>

namespace warpkit::detail {

struct Load {
  double amount = 0;
  double error = 0;  ///< its standard error, as a share of `amount`
};

struct Transfer {
  WorkerId from;
  WorkerId to;
  double share;  ///< of the load of `from`
};

/// Decides, from every worker's load in each period, who gives how much to whom. A move costs a
/// rollback and a pass over the pending events, so the planner acts only on an excess that is
/// large, lasts for two periods and cannot be chance; and it waits ever longer if moving does not
/// help.
class Planner {
 public:
  /// The transfers are in order of `from`.
  Vector<Transfer> plan(std::span<const Load> loads) {
    double mean = 0;
    for (const Load& load : loads) mean += load.amount / static_cast<double>(loads.size());
    suspected_.resize(loads.size());
    if (rest_ > 0 || !(mean > 0)) {
      rest_ -= rest_ > 0 ? 1 : 0;
      return {};
    }

    double worst = 0;
    bool confirmed = false;
    for (std::size_t worker = 0; worker < loads.size(); ++worker) {
      const Load& load = loads[worker];
      const double excess = load.amount / (1 + 2 * load.error) / mean - 1;
      worst = std::max(worst, excess);
      confirmed = confirmed || (excess > tolerated && suspected_[worker]);
      suspected_[worker] = excess > tolerated;
    }
    // The first moves rest on rough weights, so follow them up for as long as that pays.
    const bool improving = worst < 0.8 * last_worst_;
    if (!confirmed && !(improving && worst > close_enough)) {
      last_worst_ = 0;
      if (worst <= close_enough) patience_ = 1;
      return {};
    }
    patience_ = improving || last_worst_ == 0 ? patience_ : std::min(2 * patience_, 64U);
    rest_ = patience_ - 1;
    last_worst_ = worst;
    return level(loads, mean);
  }

 private:
  static constexpr double tolerated = 0.15;
  static constexpr double close_enough = 0.04;

  /// Each overloaded worker in turn fills the emptiest ones up to the mean.
  static Vector<Transfer> level(std::span<const Load> loads, double mean) {
    Vector<std::pair<double, WorkerId>> rooms;
    for (WorkerId worker = 0; worker < loads.size(); ++worker) {
      if (loads[worker].amount < mean) rooms.emplace_back(mean - loads[worker].amount, worker);
    }
    sort_by(rooms, [](const auto& room) { return room; });
    Vector<Transfer> transfers;
    for (WorkerId from = 0; from < loads.size(); ++from) {
      double excess = loads[from].amount - mean;
      if (excess <= close_enough * mean) continue;
      while (excess > 0 && !rooms.empty()) {
        auto& [room, to] = rooms.back();
        const double amount = std::min(excess, room);
        transfers.push_back({from, to, amount / loads[from].amount});
        excess -= amount;
        room -= amount;
        if (room <= 0) rooms.pop_back();
      }
    }
    return transfers;
  }

  Vector<bool> suspected_;  ///< by worker: it was overloaded in the period before
  double last_worst_ = 0;   ///< the excess that the last plan set out to mend; 0 if settled
  unsigned patience_ = 1;
  unsigned rest_ = 0;
};

// Chooses the LPs with which an overloaded worker meets its transfers.

inline constexpr WorkerId no_worker = ~WorkerId{0};

struct Candidate {
  LpId id = 0;
  WorkerId partner = no_worker;  ///< where it would rather be
  double events = 0;             ///< lately
  double weight = 0;             ///< of one event
  double eagerness = 0;          ///< the most eager leave first
};

/// Events come in bursts, so a count varies this many times as much as a Poisson one.
inline constexpr double burstiness = 4;

/// Draws the counts towards their mean as far as chance explains their spread. Otherwise the LPs
/// that look busiest or quietest would bring far less or more load than they promise.
inline void discount_chance(std::span<Candidate> candidates) {
  const auto count = static_cast<double>(candidates.size());
  double mean = 0;
  double squares = 0;
  for (const Candidate& candidate : candidates) {
    mean += candidate.events / count;
    squares += candidate.events * candidate.events / count;
  }
  const double variance = squares - mean * mean;
  const double trust = variance > burstiness * mean ? 1 - burstiness * mean / variance : 0;
  for (Candidate& candidate : candidates)
    candidate.events = mean + trust * (candidate.events - mean);
}

/// LPs go to their partners if those take any; then others, until each transfer is met. An LP stays
/// if it would overshoot by more than it mends, so one very heavy LP is not passed around.
inline Vector<std::pair<LpId, WorkerId>> shed(Vector<Candidate> candidates,
                                              std::span<const Transfer> transfers) {
  discount_chance(candidates);
  double total = 0;
  for (const Candidate& candidate : candidates) total += candidate.events * candidate.weight;
  Vector<double> wanted;
  for (const Transfer& transfer : transfers) wanted.push_back(transfer.share * total);
  sort_by(candidates, [](const Candidate& each) { return std::pair(-each.eagerness, each.id); });

  Vector<std::pair<LpId, WorkerId>> moves;
  for (const bool to_partners : {true, false}) {
    for (Candidate& candidate : candidates) {
      const double load = candidate.events * candidate.weight;
      for (std::size_t i = 0; i < transfers.size() && load > 0; ++i) {
        if (to_partners && transfers[i].to != candidate.partner) continue;
        if (load >= 2 * wanted[i]) continue;
        wanted[i] -= load;
        candidate.events = 0;
        moves.emplace_back(candidate.id, transfers[i].to);
        break;
      }
    }
  }
  return moves;
}

}  // namespace warpkit::detail
