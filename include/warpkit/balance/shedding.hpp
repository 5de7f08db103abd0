// Chooses the LPs with which an overloaded worker meets its transfers.
#pragma once

#include <span>
#include <utility>

#include <warpkit/balance/planner.hpp>
#include <warpkit/base/sort.hpp>

namespace warpkit::detail {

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
