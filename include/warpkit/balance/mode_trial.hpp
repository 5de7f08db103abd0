// Compares a new way to run with the rate of the one before, until one of them has clearly won.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/balance/period_totals.hpp>

namespace warpkit::detail {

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
