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
#include <warpkit/policy/setting.hpp>
#include <warpkit/sync/policy.hpp>

namespace warpkit::detail {

/// Whether a worker stays within the safe horizon. It does until waiting there takes much of its
/// time. Then it tries speculating, and goes on with whichever got more events through.
class Caution {
 public:
  /// After each GVT round.
  bool holds(const Progress& progress) {
    if (progress.safe_before == 0) return false;
    const Mark now{progress.seconds, progress.counters.idle_seconds,
                   static_cast<double>(progress.all.executed_events - progress.all.undone_events)};
    if (++rounds_ == 1) start_ = now;
    if (rounds_ > length_) review(now);
    return cautious_;
  }

 private:
  struct Mark {
    double seconds = 0;
    double idle = 0;
    double kept = 0;
  };

  void review(const Mark& now) {
    const double seconds = std::max(now.seconds - start_.seconds, 1e-12);
    const double rate = (now.kept - start_.kept) / seconds;
    const bool was_cautious = cautious_;
    if (on_trial_) {
      // Speculation must win clearly, since it is the one that takes memory.
      const bool better = cautious_ ? 1.05 * rate >= rate_ : rate > 1.05 * rate_;
      cautious_ = better == cautious_;
      patience_ = better ? 4 : std::min(2 * patience_, 64U);
    } else if (!cautious_ || now.idle - start_.idle > 0.15 * seconds) {
      cautious_ = !cautious_;
    }
    on_trial_ = !on_trial_ && cautious_ != was_cautious;
    length_ = on_trial_ ? period : period * patience_;
    rate_ = rate;
    rounds_ = 0;
  }

  static constexpr unsigned period = 256;

  bool cautious_ = true;
  bool on_trial_ = false;
  unsigned rounds_ = 0;
  unsigned length_ = period;
  unsigned patience_ = 2;
  double rate_ = 0;  ///< of all workers, in the last period
  Mark start_;
};

}  // namespace warpkit::detail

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
