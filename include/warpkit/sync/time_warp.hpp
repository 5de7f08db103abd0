// The default: Time Warp (Jefferson, "Virtual Time") within a window after GVT that each worker
// adjusts for itself.
//
// A narrow window loses time waiting for GVT, and a wide one loses it on work that is undone. The
// worker measures both, and widens or narrows the window until they are in balance. But if GVT
// needs many rounds to cross the window, some other worker sets the pace, and more lead would gain
// nothing. Every quantity is a ratio, so the model's unit of time does not matter.
//
// The length of the log is limited too, which keeps it in the cache and bounds speculation within
// one timestamp.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include <warpkit/sync/policy.hpp>

namespace warpkit::sync {

class TimeWarp {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::TimeWarp";

  explicit TimeWarp(const Setting& setting)
      : scale_(setting.scale), alone_(setting.layout.workers == 1) {}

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
    if (totals.executed_events == 0) return;
    if (executed_.total == 0) {
      // The first few events ran without a window, and the time that they span is the first guess.
      width_ = scale_.span(first_, progress.front);
      step_ = width_ / 2;
      elapsed_.total = progress.seconds;
    }
    executed_.follow(static_cast<double>(totals.executed_events));
    undone_.follow(static_cast<double>(totals.undone_events));
    elapsed_.follow(progress.seconds);
    if (!pinched_) waited_.total = totals.idle_seconds;  // that waiting was not the window's doing
    waited_.follow(totals.idle_seconds);
    step_ += (scale_.span(std::max(first_, progress.previous_gvt), progress.gvt) - step_) / 8;
    adjust(std::exchange(pinched_, false));
    through_ = scale_.after(progress.gvt, width_);
    room_ = longest_log - std::min(longest_log - few_events, progress.uncommitted);
  }

 private:
  /// A total, and its growth over the last few rounds.
  struct Trend {
    double total = 0;
    double recent = 0;

    void follow(double now) { recent = 0.8 * recent + now - std::exchange(total, now); }
  };

  void adjust(bool pinched) {
    const double waste = std::min(1.0, undone_.recent / std::max(1.0, executed_.recent));
    const double waiting = elapsed_.recent > 0 ? waited_.recent / elapsed_.recent : 0;
    if (waste > harmful_waste || waste > std::max(harmless_waste, waiting)) {
      width_ *= 1 - waste / 2;
    } else if (pinched) {
      width_ = std::max(step_, width_ * (waste < harmless_waste ? 1.5 : 1.1));
    }
    width_ = std::min(width_, most_rounds * step_);
  }

  static constexpr double harmless_waste = 0.02;
  static constexpr double harmful_waste = 0.3;
  static constexpr double most_rounds = 8;
  static constexpr std::size_t longest_log = 8192;
  static constexpr std::size_t few_events = 64;

  TimeScale scale_;
  bool alone_;
  bool pinched_ = false;  ///< the window has held an event back since the last round
  double width_ = 0;
  double step_ = 0;  ///< GVT's mean advance in a round
  Stamp first_ = never;
  Stamp through_ = never;
  std::size_t room_ = few_events;
  Trend executed_;
  Trend undone_;
  Trend waited_;
  Trend elapsed_;
};

}  // namespace warpkit::sync
