// What all workers have done in a period of the run, as the governor measures it.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/balance/core_use.hpp>
#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

struct PeriodTotals {
  double seconds = 0;
  double executed = 0;
  double undone = 0;
  double crossed = 0;  ///< events sent between workers
  double idle = 0;     ///< seconds, summed over the workers
  double windows = 0;
  double recovering = 0;  ///< seconds of copying the state, restoring it and replaying windows
  CoreUse use;

  /// The period from the start of the run.
  static PeriodTotals until(double seconds, const Report& all, std::uint64_t windows,
                            double recovering, const CoreUse& use) {
    return {seconds,
            static_cast<double>(all.executed_events),
            static_cast<double>(all.undone_events),
            static_cast<double>(all.remote_events),
            1e-9 * static_cast<double>(all.idle_nanoseconds),
            static_cast<double>(windows),
            recovering,
            use};
  }

  [[nodiscard]] PeriodTotals plus(const PeriodTotals& other, double weight) const {
    return {
        seconds + weight * other.seconds,
        executed + weight * other.executed,
        undone + weight * other.undone,
        crossed + weight * other.crossed,
        idle + weight * other.idle,
        windows + weight * other.windows,
        recovering + weight * other.recovering,
        {use.seconds + weight * other.use.seconds, use.preemptions + weight * other.use.preemptions,
         use.page_faults + weight * other.use.page_faults}};
  }

  /// Events a second that were not undone. It is never 0.
  [[nodiscard]] double rate() const {
    return std::max(1.0, executed - undone) / std::max(seconds, 1e-9);
  }

  [[nodiscard]] double recovering_share() const { return std::min(0.9, recovering / seconds); }

  /// The share of the work that is neither recovery nor undone.
  [[nodiscard]] double efficiency() const {
    return (1 - recovering_share()) * std::max(1.0, executed - undone) / std::max(1.0, executed);
  }

  [[nodiscard]] double idle_share(std::uint32_t workers) const {
    return idle / (seconds * workers);
  }
};

}  // namespace warpkit::detail
