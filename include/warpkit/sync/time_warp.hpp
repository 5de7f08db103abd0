// Time Warp (Jefferson, "Virtual Time") within a window after GVT that each worker adjusts for
// itself. It is the default beside any other policy that is named.
//
// The least delay seen between workers is a window in which next to nothing is undone. Beyond it
// the worker takes a lead. Too little loses time waiting for GVT, and too much loses it on
// rollbacks, with all their copying and coasting. The worker measures both, and adjusts the lead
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
  double trust_ = 1;  ///< the share of that which the window takes
  double lead_ = 0;
  double step_ = 0;  ///< GVT's mean advance in a round
  Stamp first_ = never;
  Stamp through_ = never;
  std::size_t room_ = few_events;
  double round_ = 0;  ///< the mean seconds that one takes
  Totals last_;
  detail::Caution caution_;
};

}  // namespace warpkit::sync
