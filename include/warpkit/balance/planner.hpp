// Decides, from every worker's load in each period, who gives how much to whom. A move costs a
// rollback and a pass over the pending events, so the planner acts only on an excess that is large,
// lasts for two periods and cannot be chance; and it waits ever longer if moving does not help.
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

}  // namespace warpkit::detail
