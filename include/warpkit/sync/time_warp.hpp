// The default: Time Warp (Jefferson, "Virtual Time") within a window after GVT that each worker
// adjusts for itself. The window is only ever scaled, so the model's unit of time does not matter.
#pragma once

#include <algorithm>
#include <cstdint>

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
    const std::size_t allowed = std::min(batch, room_);
    const std::size_t done = desk.run(through_, allowed);
    room_ -= done;
    if (done < allowed && desk.next() != nullptr) pinched_ = true;
    return done;
  }

  void advance(const Progress& progress) {
    const Counters& totals = progress.counters;
    const auto executed = static_cast<double>(totals.executed_events - executed_);
    const auto undone = static_cast<double>(totals.undone_events - undone_);
    executed_ = totals.executed_events;
    undone_ = totals.undone_events;
    recent_executed_ = 0.75 * recent_executed_ + executed;
    recent_undone_ = 0.75 * recent_undone_ + undone;
    const double waste = recent_undone_ / std::max(1.0, recent_executed_);
    if (waste > 0.1) {
      width_ *= 0.9;
    } else if (pinched_ && waste < 0.05) {
      width_ = std::max(width_ * 1.1, scale_.span(progress.previous_gvt, progress.gvt));
    }
    pinched_ = false;
    through_ = scale_.after(progress.gvt, width_);
    room_ = longest_log - std::min(longest_log - 64, progress.uncommitted);
  }

 private:
  static constexpr std::size_t longest_log = 8192;

  TimeScale scale_;
  bool alone_;
  bool pinched_ = false;
  double width_ = 0;
  Stamp through_ = 0;
  std::size_t room_ = longest_log;
  std::uint64_t executed_ = 0;
  std::uint64_t undone_ = 0;
  double recent_executed_ = 0;
  double recent_undone_ = 0;
};

}  // namespace warpkit::sync
