// Time Warp (Jefferson, "Virtual Time") within a window after GVT that each worker adjusts for
// itself. It is the default sync policy once a policy other than an observer is named.
//
// In a window as wide as the least delay seen between workers, almost nothing is undone. The worker
// widens that by a lead. Too small a lead loses time waiting for GVT, and too large a one loses it
// on rollbacks, with all their copying and coasting. The worker measures both, and adjusts the lead
// until they are in balance. But if GVT needs many rounds to cross it, some other worker sets the
// pace, and more would gain nothing. Every quantity is a ratio, so the unit of time does not
// matter.
//
// Under a promised least delay the window ends at the safe horizon, for as long as little time is
// lost waiting there.
//
// The length of the log is limited too, which keeps it in the cache and bounds speculation within
// one timestamp.
#pragma once

#include <algorithm>

#include <warpkit/host/once.hpp>
#include <warpkit/sync/caution.hpp>
#include <warpkit/sync/policy.hpp>

namespace warpkit::sync {

/// Time Warp within a window after GVT whose width each worker tunes for itself.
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

  WARPKIT_DETAIL_SHELL void advance(const Progress& progress);

 private:
  /// A worker's totals.
  struct Totals {
    double seconds = 0;
    double idle = 0;
    double work = 0;  ///< in events, as is the next
    double lost = 0;
  };

  WARPKIT_DETAIL_SHELL void follow(const Progress& progress);

  /// `waited` is the time for which the window has held an event back.
  WARPKIT_DETAIL_SHELL void adjust(double wasted, double waited);

  static constexpr double waste_per_wait = 1.5;
  static constexpr double most_rounds = 8;
  static constexpr std::size_t longest_log = 8192;
  static constexpr std::size_t few_events = 64;

  TimeScale scale_;
  bool alone_;
  bool pinched_ = false;  ///< the window has held an event back since the last round
  double lookahead_ = 0;
  double trust_ = 1;  ///< the share of `lookahead_` that the window uses
  double lead_ = 0;
  double step_ = 0;  ///< GVT's mean advance in a round
  Stamp first_ = never;
  Stamp through_ = never;
  std::size_t room_ = few_events;
  double round_ = 0;  ///< the mean seconds that a GVT round takes
  Totals last_;
  detail::Caution caution_;
};

}  // namespace warpkit::sync

#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/sync/time_warp.ipp>
#endif
