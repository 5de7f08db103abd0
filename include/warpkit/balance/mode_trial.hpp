// What the governor measures of a period of the run, and how it judges a change by such periods.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/balance/core_use.hpp>
#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

/// What all workers have done in a period of the run, as the governor measures it.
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

/// Compares a new way to run with the rate of the one before, until one of them has clearly won.
class ModeTrial {
 public:
  enum class Verdict : std::uint8_t { open, won, lost };

  /// Unless it `may_win_early`, the new way has to hold its lead for a good while.
  ModeTrial(double rate_before, bool may_win_early)
      : rate_before_(rate_before), may_win_early_(may_win_early) {}

  /// A period that says nothing about the new way's rate, but whose time may be lost.
  void warm_up(const PeriodTotals& period) { warm_up_loss_ += std::max(0.0, -gain_of(period)); }

  /// Making the change takes `change_seconds`. A close call goes to the new way if it
  /// `is_favoured`.
  Verdict judge(const PeriodTotals& period, double change_seconds, bool is_favoured) {
    const double gain = gain_of(period) + (is_favoured ? margin : -margin) * period.seconds;
    const double tolerance = 1e-3 + 2 * change_seconds;
    age_ += period.seconds;
    gain_ += gain;
    credit_ = std::min(credit_ + gain, most_credit + 2 * change_seconds);
    if (credit_ < -tolerance || (gain_ < 0 && age_ > 12 * tolerance)) return Verdict::lost;
    if (age_ > probation + 16 * tolerance) return Verdict::won;
    return may_win_early_ && gain_ > 4 * tolerance ? Verdict::won : Verdict::open;
  }

  [[nodiscard]] double rate_before() const { return rate_before_; }
  [[nodiscard]] double age() const { return age_; }
  [[nodiscard]] double seconds_lost() const { return warm_up_loss_ + std::max(0.0, -gain_); }

 private:
  static constexpr double margin = 0.04;
  static constexpr double most_credit = 8e-3;
  static constexpr double probation = 0.15;

  /// The seconds saved over the way before.
  [[nodiscard]] double gain_of(const PeriodTotals& period) const {
    return (period.executed - period.undone) / rate_before_ - period.seconds;
  }

  double rate_before_;
  bool may_win_early_;
  double age_ = 0;
  double warm_up_loss_ = 0;
  double gain_ = 0;
  double credit_ = 0;  ///< as `gain_`, but capped, so that an early gain cannot hide a later loss
};

}  // namespace warpkit::detail
