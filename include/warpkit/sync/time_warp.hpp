// The default: Time Warp (Jefferson, "Virtual Time") within a window after GVT that each worker
// adjusts for itself.
//
// The least delay seen between workers is a window in which next to nothing is undone. Beyond it
// the worker takes a lead. Too little loses time waiting for GVT, and too much loses it on
// rollbacks, with all their copying and coasting. The worker measures both, and adjusts the lead
// until they are in balance. But if GVT needs many rounds to cross it, some other worker sets the
// pace, and more would gain nothing. Every quantity is a ratio, so the unit of time does not matter.
//
// Under Options::least_delay the window ends at the safe horizon, for as long as little time is
// lost waiting there.
//
// The length of the log is limited too, which keeps it in the cache and bounds speculation within
// one timestamp.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>

#include <warpkit/sync/caution.hpp>
#include <warpkit/sync/policy.hpp>

namespace warpkit::sync {

class TimeWarp {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::TimeWarp";

  explicit TimeWarp(const Setting& setting)
      : scale_(setting.scale), alone_(setting.layout.workers == 1), caution_(setting.options.least_delay > 0) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    if (alone_) return desk.run(never, batch);
    if (first_ == never && desk.next() != nullptr) first_ = desk.next()->key.time;
    const std::size_t allowed = std::min(batch, room_);
    const std::size_t done = desk.run(through_, allowed);
    room_ -= done;
    if (done < allowed && desk.next() != nullptr) pinched_ = true;
    return done;
  }

  void advance(const Progress& progress) {
    const Counters& totals = progress.counters;
    room_ = longest_log - std::min(longest_log - few_events, progress.uncommitted);
    if (totals.executed_events > 0) follow(progress);
    if (caution_.holds(progress)) {
      through_ = progress.safe_before - 1;
    } else if (totals.executed_events > 0) {
      const double seen = progress.all.least_delay;
      const double lookahead = seen < std::numeric_limits<double>::infinity() ? trust_ * seen : 0;
      const Stamp end = scale_.after(progress.gvt, lookahead + lead_);
      // An event at the very end of the lookahead may yet be preceded.
      through_ = std::max(progress.gvt, std::max<Stamp>({end, progress.safe_before, 1}) - 1);
    } else {
      room_ = few_events;
    }
  }

 private:
  /// A total, and its growth over the last few rounds.
  struct Trend {
    double total = 0;
    double recent = 0;

    void follow(double now) { recent = 0.8 * recent + now - std::exchange(total, now); }
  };

  void follow(const Progress& progress) {
    const Counters& totals = progress.counters;
    if (executed_.total == 0) {
      // The first few events ran without a window, and the time that they span is the first guess.
      lead_ = scale_.span(first_, progress.front);
      step_ = lead_ / 2;
      elapsed_.total = progress.seconds;
    }
    executed_.follow(static_cast<double>(totals.executed_events) + progress.overhead);
    lost_.follow(static_cast<double>(totals.undone_events) + progress.overhead);
    elapsed_.follow(progress.seconds);
    if (!pinched_) waited_.total = totals.idle_seconds;  // that waiting was not the window's doing
    waited_.follow(totals.idle_seconds);
    step_ += (scale_.span(std::max(first_, progress.previous_gvt), progress.gvt) - step_) / 8;
    adjust(std::exchange(pinched_, false));
  }

  void adjust(bool pinched) {
    const double waste = std::min(1.0, lost_.recent / std::max(1.0, executed_.recent));
    const double waiting = elapsed_.recent > 0 ? waited_.recent / elapsed_.recent : 0;
    if (waste > harmful_waste || waste > std::max(harmless_waste, waiting)) {
      lead_ *= 1 - waste / 2;
      // On a slow network, events arrive late even within the lookahead.
      if (lead_ < step_ / 16) trust_ *= 1 - waste / 8;
    } else if (pinched) {
      const double growth = waste < harmless_waste ? 1.5 : 1.1;
      trust_ = std::min(1.0, std::max(trust_, 1.0 / 64) * growth);
      lead_ = std::max(step_ / 4, lead_ * growth);
    }
    lead_ = std::min(lead_, most_rounds * step_);
  }

  static constexpr double harmless_waste = 0.02;
  static constexpr double harmful_waste = 0.3;
  static constexpr double most_rounds = 8;
  static constexpr std::size_t longest_log = 8192;
  static constexpr std::size_t few_events = 64;

  TimeScale scale_;
  bool alone_;
  bool pinched_ = false;  ///< the window has held an event back since the last round
  double trust_ = 1;      ///< the share of the least delay that the window takes
  double lead_ = 0;
  double step_ = 0;  ///< GVT's mean advance in a round
  Stamp first_ = never;
  Stamp through_ = never;
  std::size_t room_ = few_events;
  Trend executed_;
  Trend lost_;
  Trend waited_;
  Trend elapsed_;
  detail::Caution caution_;
};

}  // namespace warpkit::sync
