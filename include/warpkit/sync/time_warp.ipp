// How sync::TimeWarp adjusts its window; time_warp.hpp has the algorithm.
#pragma once

#include <limits>
#include <utility>

#include <warpkit/sync/time_warp.hpp>

namespace warpkit::sync {

void TimeWarp::advance(const Progress& progress) {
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

void TimeWarp::follow(const Progress& progress) {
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

void TimeWarp::adjust(double wasted, double waited) {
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

}  // namespace warpkit::sync
