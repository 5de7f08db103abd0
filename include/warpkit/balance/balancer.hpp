// The balancers' protocol, after Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 9.1.1. At the end of each period every worker reports its load to a leader,
// which tells the overloaded ones how much to give to whom; they choose the LPs. Nobody waits.
//
// A leader has 64 workers at most. Those of a group lie evenly spread over the machine, so that
// each group has its share of any busy region.
//
// Periods are cut by counts in the GVT results, which all workers see alike. So all loads are of
// the same stretch of virtual time, without a message to agree on it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <utility>

#include <warpkit/balance/planner.hpp>
#include <warpkit/balance/policy.hpp>

namespace warpkit::detail {

/// The stretch of virtual time of a period.
struct Period {
  Stamp gvt = 0;  ///< at its end
  double span = 0;
};

/// `Metric` has the hooks, and
///   PerLp                                         with `fade()`, which halves what it has counted
///   Load weigh(committed, mover, period)          of a worker that committed so many events
///   Candidate candidate(per_lp, latest, period)   all but the id
template <class Metric>
class Balancer : public Metric {
 public:
  static constexpr Axis axis = Axis::balance;

  explicit Balancer(const Setting& setting) : Metric(setting), setting_(&setting) {}

  void advance(const Progress& progress, auto& mover) {
    if (setting_->layout.workers == 1) return;
    if (!orders_.empty()) obey({progress.gvt, last_.span}, mover);
    if (progress.all.executed_events >= period_ends_ + progress.all.undone_events)
      report(progress, mover);
    while (!reports_.empty() && reports_.begin()->second.count == members_) {
      // A period that began before every order was carried out would ask for the same moves again.
      const Reports& reports = reports_.begin()->second;
      if (reports.obeyed == ordered_) give_orders(planner_.plan(reports.loads), mover);
      reports_.erase(reports_.begin());
    }
  }

  void heard(WorkerId from, ByteReader& in) {
    if (get<Letter>(in) == Letter::orders) {
      while (!in.empty()) orders_.push_back(get<Transfer>(in));
      return;
    }
    Reports& reports = reports_[get<std::uint64_t>(in)];
    reports.loads.resize(members_);
    reports.loads[from / groups_] = get<Load>(in);
    reports.obeyed += get<std::uint64_t>(in);
    ++reports.count;
  }

 private:
  static constexpr std::uint32_t largest_group = 64;

  enum class Letter : std::uint8_t { load, orders };

  struct Reports {
    Vector<Load> loads;
    std::uint32_t count = 0;
    std::uint64_t obeyed = 0;  ///< transfers, when the period began
  };

  /// A period ends with a pass over the LPs. The first ones are short, since most imbalance is
  /// there from the start; later ones make that pass negligible.
  [[nodiscard]] std::uint64_t period_after(std::uint64_t events) const {
    const std::uint64_t shortest =
        std::max<std::uint64_t>(setting_->model.lps, std::uint64_t{512} * setting_->layout.workers);
    return std::clamp(events / 4, shortest, 16 * shortest);
  }

  void report(const Progress& progress, auto& mover) {
    const std::uint64_t events = progress.all.executed_events - progress.all.undone_events;
    const bool begun = std::exchange(period_ends_, events + period_after(events)) > 0;
    if (!begun) return;
    last_ = {progress.gvt, setting_->scale.span(last_.gvt, progress.gvt)};
    const double total =
        static_cast<double>(progress.counters.executed_events - progress.counters.undone_events) -
        static_cast<double>(progress.uncommitted);
    const double committed = std::max(0.0, total - std::exchange(committed_, total));
    Load load = this->weigh(committed, mover, last_);
    load.error = std::sqrt(load.error * load.error + burstiness / std::max(1.0, committed));
    mover.for_each_lp([](LpId /*id*/, auto& lp, Stamp /*latest*/) { lp.fade(); });

    const std::uint64_t obeyed = std::exchange(obeyed_before_, obeyed_);
    mover.tell(leader_, encode(Letter::load, periods_++, load, obeyed));
  }

  void give_orders(const Vector<Transfer>& transfers, auto& mover) {
    ordered_ += transfers.size();
    std::map<WorkerId, Bytes> letters;
    for (Transfer transfer : transfers) {
      transfer.from = transfer.from * groups_ + leader_;
      transfer.to = transfer.to * groups_ + leader_;
      Bytes& letter = letters[transfer.from];
      if (letter.empty()) put(letter, Letter::orders);
      put(letter, transfer);
    }
    for (auto& [to, letter] : letters) mover.tell(to, std::move(letter));
  }

  void obey(const Period& period, auto& mover) {
    Vector<Candidate> candidates;
    mover.for_each_lp([&](LpId id, const auto& lp, Stamp latest) {
      candidates.push_back(this->candidate(lp, latest, period));
      candidates.back().id = id;
    });
    for (const auto& [id, to] : shed(std::move(candidates), orders_)) mover.move(id, to);
    obeyed_ += orders_.size();
    orders_.clear();
  }

  const Setting* setting_;
  std::uint32_t groups_ = (setting_->layout.workers + largest_group - 1) / largest_group;
  WorkerId leader_ = setting_->worker % groups_;
  std::uint32_t members_ = (setting_->layout.workers - leader_ + groups_ - 1) / groups_;
  std::uint64_t periods_ = 0;
  std::uint64_t period_ends_ = 0;  ///< in events of all workers that were not undone
  Period last_;
  double committed_ = 0;  ///< by this worker, before this period
  Vector<Transfer> orders_;
  std::uint64_t obeyed_ = 0;
  std::uint64_t obeyed_before_ = 0;
  // At a leader:
  std::map<std::uint64_t, Reports> reports_;  ///< by period
  std::uint64_t ordered_ = 0;
  Planner planner_;
};

}  // namespace warpkit::detail
