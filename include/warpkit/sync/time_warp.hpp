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
#include <limits>
#include <utility>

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

  void advance(const Progress& progress) {
    const Counters& totals = progress.counters;
    room_ = longest_log - std::min(longest_log - few_events, progress.uncommitted);
    const double seen = progress.all.least_delay;
    lookahead_ = seen < std::numeric_limits<double>::infinity() ? seen : 0;
    if (totals.executed_events > 0) follow(progress);
    if (caution_.holds(progress)) {
      through_ = progress.safe_before - 1;
    } else if (totals.executed_events > 0) {
      const Stamp end = scale_.after(progress.gvt, trust_ * lookahead_ + lead_);
      // An event at the very end of the lookahead may yet be preceded.
      through_ = std::max(progress.gvt, std::max<Stamp>({end, progress.safe_before, 1}) - 1);
    } else {
      room_ = few_events;
    }
  }

 private:
  /// A worker's totals.
  struct Totals {
    double seconds = 0;
    double idle = 0;
    double work = 0;  ///< in events, as is the next
    double lost = 0;
  };

  void follow(const Progress& progress) {
    const Counters& counters = progress.counters;
    const Totals now{progress.seconds, counters.idle_seconds,
                     static_cast<double>(counters.executed_events) + progress.overhead,
                     static_cast<double>(counters.undone_events) + progress.overhead};
    const Totals last = std::exchange(last_, now);
    if (last.work == 0) {
      // The first few events ran without a window, and the time that they span is the first guess.
      lead_ = scale_.span(first_, progress.front);
      step_ = lead_ / 2;
      return;
    }
    const double idle = now.idle - last.idle;
    const double busy = now.seconds - last.seconds - idle;
    step_ += (scale_.span(std::max(first_, progress.previous_gvt), progress.gvt) - step_) / 8;
    // A pause of the host's, or the loss of the core, must not pass for a long round.
    round_ += round_ > 0 ? (std::min(busy + idle, 4 * round_) - round_) / 16 : busy + idle;
    const double wasted =
        busy * std::min(1.0, (now.lost - last.lost) / std::max(1.0, now.work - last.work));
    adjust(wasted, std::exchange(pinched_, false) ? idle : 0);
  }

  /// `waited` is the time for which the window has held an event back.
  void adjust(double wasted, double waited) {
    if (!(round_ > 0)) return;
    // Waiting falls with the whole window, and waste rises with the lead alone.
    const double lead = std::max(lead_, step_ / 64);
    const double worth =
        lookahead_ > 0 ? waste_per_wait * lead / (lead + trust_ * lookahead_) : waste_per_wait;
    const double change = std::clamp(1 + (worth * waited - wasted) / (2 * round_), 0.5, 1.5);
    // On a slow network, events arrive late even within the lookahead.
    if (trust_ < 1 || (change < 0.85 && lead_ < step_ / 1024)) {
      trust_ = std::clamp(trust_ * std::clamp(1 + (waited - wasted) / (8 * round_), 0.5, 1.5),
                          1.0 / 64, 1.0);
    }
    lead_ = std::min((change > 1 ? lead : lead_) * change, most_rounds * step_);
  }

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
