// Decides how a run goes on: on how many workers, whether in windows, and when to learn a
// placement. It sees only the totals of all workers, and asks for samples and pauses.
//
// Whether another way is faster is found by trying it. Every attempt has a price: the change, and
// the time lost if it fails. It is made once the time that may have been lost by not making it adds
// up to that price; and each failure makes that add up more slowly.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>
#include <utility>

#include <warpkit/balance/measurements.hpp>
#include <warpkit/balance/plan.hpp>
#include <warpkit/balance/sampler.hpp>

namespace warpkit::detail {

class Governor final : public Director {
 public:
  [[gnu::cold]] explicit Governor(const BalanceLimits& limits, CoreGauges gauges = {})
      : limits_(limits), cores_(gauges) {
    mark_.use = core_use();
    // Among many processes, a window's events for each are often too few to fill a packet.
    const bool prefers_windows = limits.insists || !limits.is_wide;
    if (prefers_windows && !mode_.in_windows && is_possible(algorithm)) ask_for(after(algorithm));
  }

  /// Time counts only within segments.
  void resume(double now) override { origin_ = now - time_; }
  void suspend(double now) override { time_ = now - origin_; }

  /// Before the review of a segment of windows. If it `is_unusual`, its period is not judged.
  void ran_windows(std::uint64_t windows, double recovering_seconds, bool is_unusual) override {
    windows_ += windows;
    recovering_ += recovering_seconds;
    skips_period_ = skips_period_ || is_unusual;
  }

  /// After each GVT round, or segment of windows. Returns `wants_samples`, `drops_samples` and
  /// `wants_pause`, as they apply; `all.flags` says which of them the workers have seen.
  std::uint64_t review(const Report& all, double now) override {
    if (!limits_.reduces_workers && !limits_.places && !limits_.windows) return 0;
    const double time = now - origin_;
    if (requests_ == wants_samples && has_samples(all, time)) {
      if (is_hopeless()) {
        stay(0);
        return drops_samples;
      }
      requests_ = wants_pause;
    }
    if (requests_ != 0 || time - mark_.seconds < shortest_period) return requests_;
    const PeriodTotals whole = PeriodTotals::until(time, all, windows_, recovering_, core_use());
    const PeriodTotals period = whole.plus(mark_, -1);
    if (period.executed < 64 && period.seconds < 50 * shortest_period) return 0;
    mark_ = whole;
    // A change takes longer as the model grows.
    const double bytes = static_cast<double>(all.used_bytes) / limits_.ranks;
    change_seconds_ += 0.3e-9 * std::max(0.0, bytes - most_bytes_);
    most_bytes_ = std::max(most_bytes_, bytes);
    if (!is_warming_up(period)) judge(period);
    return requests_;
  }

  /// What was asked for. A run that ends first leaves it to the next.
  [[nodiscard]] bool wants_to_pause() const override { return requests_ == wants_pause; }
  [[nodiscard]] Plan plan() override { return {wanted_.active, learning_, wanted_.in_windows}; }

  /// After a pause of so many seconds. What was `done` may differ from the plan: windows may not
  /// suit the model, and a move may not fit the budget. It `learns` if a better placement was
  /// found.
  [[gnu::cold]] void carried_out(double seconds, const Plan& done) override {
    const Mode mode{done.active, done.in_windows};
    if (learning_) after_repartition(seconds, done.learns);
    if (mode != mode_) {
      after_change(seconds, mode);
    } else if (wanted_ != mode_) {
      stay(seconds);
    }
    wanted_ = mode_;
    requests_ = 0;
    learning_ = false;
    skips_period_ = true;
    grace_ = std::max(grace_, 0.0);
    mark_.seconds = time_;
    mark_.use = core_use();
  }

  /// Why fewer than `most` are at work, or last were.
  [[nodiscard]] std::string_view reason() const override { return reason_; }

 private:
  struct Mode {
    std::uint32_t active = 1;
    bool in_windows = false;
    bool operator==(const Mode&) const = default;
  };

  /// The changes that can be tried: fewer workers, more, and windows or none.
  enum Change : std::uint8_t { fewer, more, algorithm };

  /// What is known of one of those.
  struct Alternative {
    double due = 0;       ///< the seconds that may have been lost by not trying it
    double loss = 0;      ///< the seconds that its last trial lost
    double rate = 0;      ///< its events a second, if they were measured
    double patience = 0;  ///< the run's seconds for each one risked on it; 0 if it is untried

    void lose(double seconds, double its_rate, double least_patience, double most_patience) {
      *this = {0, seconds, its_rate, std::clamp(2 * patience, least_patience, most_patience)};
    }
  };

  static constexpr double not_yet = std::numeric_limits<double>::infinity();
  static constexpr double shortest_period = 0.5e-3;
  static constexpr double remembered = 30e-3;
  static constexpr double most_grace = 40e-3;
  static constexpr double sample_seconds = 60e-9;  ///< what taking one costs

  [[nodiscard]] CoreUse core_use() const { return limits_.simulated ? CoreUse{} : cores_.use(); }

  /// Repartitioning needs many samples. A survey before windows needs few, and gives up when they
  /// are slow to come.
  bool has_samples(const Report& all, double time) {
    const auto executed = static_cast<double>(all.executed_events);
    if (learning_ || (all.flags & wants_samples) != 0)
      sampled_from_ = std::min(sampled_from_, executed);
    const bool is_slow = time - mark_.seconds > (learning_ ? 0.1 : 10e-6 * survey_events_);
    const double wanted =
        learning_ ? static_cast<double>(is_slow ? limits_.fewest_samples : limits_.samples)
        : is_slow ? 1
                  : std::max(survey_events_, 32.0 * workers());
    return executed - sampled_from_ >= wanted;
  }

  /// A pause undoes all speculation, so none is made for windows that are sure to be refused.
  [[nodiscard]] bool is_hopeless() const {
    return !learning_ && wanted_.active == mode_.active && limits_.may_suit_windows &&
           !limits_.may_suit_windows();
  }

  /// The change that was asked for cannot be made. Finding that out took so many seconds.
  void stay(double seconds) {
    const double loss = seconds + survey_events_ * sample_seconds;
    alternatives_[trial_ ? tried_ : algorithm].lose(loss, 0, is_alone() ? 64 : 8, 512);
    // A larger sample can tell a short lookahead from none.
    if (wanted_.in_windows && !mode_.in_windows)
      survey_events_ = std::min(4 * survey_events_, double{Survey::most_events});
    trial_.reset();
    wanted_ = mode_;
    requests_ = 0;
  }

  [[nodiscard]] std::uint32_t workers() const { return mode_.active * limits_.ranks; }
  [[nodiscard]] bool is_alone() const { return workers() == 1; }

  /// The share of the time that goes into barriers, even for the worker that comes last.
  [[nodiscard]] double barrier_share() const {
    return is_alone() ? 0 : 1e-6 * recent_.windows / recent_.seconds;
  }

  /// The share of the workers' time that goes into barriers, waiting, recovering, undoing and
  /// crossing. In windows an event crosses between threads at little cost.
  [[nodiscard]] double trouble() const {
    const double crossed = mode_.in_windows && !limits_.sends_packets ? 0 : recent_.crossed;
    return barrier_share() + recent_.idle_share(workers()) + recent_.recovering_share() +
           (2 * recent_.undone + crossed) / std::max(1.0, recent_.executed);
  }

  /// Beyond a modest share, trouble suggests that much is to be gained.
  [[nodiscard]] double doubt(double modest = 0.25) const {
    return std::clamp(2 * (trouble() - modest), 0.005, 1.0);
  }

  /// Filling the caches and touching fresh memory are soon over, and say nothing of what follows.
  bool is_warming_up(const PeriodTotals& period) {
    grace_ = std::min(grace_ + period.seconds / 4, most_grace);
    const bool is_skipped = std::exchange(skips_period_, false);
    const bool touches_memory = period.use.page_faults > 0 && grace_ >= period.seconds / 4;
    // A period in which threads have lost their cores always counts, so that fewer run soon.
    const bool lost_cores =
        period.use.preemptions > 1 && period.use.is_short_of_cores(period.seconds, mode_.active);
    if ((!is_skipped && !touches_memory) || lost_cores) return false;
    grace_ -= period.seconds;
    if (trial_) trial_->warm_up(period);
    return true;
  }

  /// Takes a period's figures in, and may ask for a trial or a repartition.
  [[gnu::cold]] void judge(const PeriodTotals& period) {
    recent_ = period.plus(recent_, remembered / (remembered + period.seconds));
    if (mode_.in_windows)
      all_windows_ = period.plus(all_windows_, 1 / (1 + period.seconds / (16 * remembered)));
    const auto net_rate = [](const PeriodTotals& of) { return of.rate() / of.efficiency(); };
    best_rate_ += (net_rate(recent_) - best_rate_) * std::min(1.0, period.seconds / remembered);
    best_rate_ = std::max(best_rate_, net_rate(period));
    const bool lacked_cores = cores_.are_taken();
    cores_.update(recent_.use, recent_.seconds, mode_.active, mark_.seconds);
    if (lacked_cores && !cores_.are_taken()) alternatives_[fewer].due = 0;
    if (trial_) assess(period);
    for (const Change change : {fewer, algorithm, more}) {
      if (!trial_ && requests_ == 0 && is_possible(change)) consider(change, period.seconds);
    }
    if (requests_ == 0 && may_gain_by_placing()) consider_repartition(period.seconds);
  }

  [[gnu::cold]] void consider(Change change, double seconds) {
    Alternative& alternative = alternatives_[change];
    alternative.due += seconds * urge(change);
    const double price = price_of(alternative);
    if (alternative.due < price || recent_.seconds < 4 * shortest_period) return;
    // Without an idle core, another worker gains only if the other processes give way to it. If
    // they do not, all workers stall for a few of the scheduler's time slices.
    constexpr double stall = 10e-3;
    if (change == more && alternative.due < 32 * (price + stall) &&
        !cores_.has_spare(mark_.seconds))
      return;
    // In windows one stalled thread stops all, which must not make the alternative look better.
    const bool may_stall = mode_.in_windows && !is_alone() && !cores_.are_taken();
    trial_ = ModeTrial(may_stall ? best_rate_ * all_windows_.efficiency() : recent_.rate(),
                       change != more);
    tried_ = change;
    before_trial_ = mode_;
    ask_for(after(change));
  }

  [[nodiscard]] double price_of(const Alternative& alternative) const {
    // A survey that finds no windows changes nothing.
    if (alternative.loss > 0 && alternative.rate == 0) return alternative.loss;
    return std::max(alternative.loss,
                    2 * change_seconds_ + (mode_.in_windows ? 6 : 1) * shortest_period);
  }

  /// What the samples for a repartition cost.
  [[nodiscard]] double sampling_seconds() const {
    return sample_seconds * static_cast<double>(limits_.samples);
  }

  void consider_repartition(double seconds) {
    if (repartition_price_ == 0) repartition_price_ = sampling_seconds();
    if (trial_ && trial_->age() < 8 * shortest_period + 2 * change_seconds_) return;
    const bool is_reduced = mode_.active < limits_.most;
    repartition_due_ += seconds * (is_reduced ? 0.5 : doubt());
    if (repartition_due_ < repartition_price_ || (is_reduced && !cores_.has_spare(mark_.seconds)))
      return;
    learning_ = true;
    ask_for_samples();
  }

  /// Windows share the LPs out by themselves, and no placement frees a core.
  [[nodiscard]] bool may_gain_by_placing() const {
    const bool uses_windows = mode_.in_windows || (is_alone() && reduced_from_windows_);
    return limits_.places && limits_.time_warp && !uses_windows && !cores_.are_taken();
  }

  [[nodiscard]] bool is_possible(Change change) const {
    if (change != algorithm)
      return limits_.reduces_workers &&
             (change == fewer ? mode_.active > 1 : mode_.active < limits_.most);
    if (mode_.in_windows) return !limits_.insists && (limits_.time_warp || is_alone());
    // One worker gains too little by windows to pay for the copies that a guess needs.
    return limits_.windows && (!is_alone() || limits_.promised || limits_.insists);
  }

  /// Whether the need for this change would show as `trouble`. One worker never has any.
  [[nodiscard]] bool would_show(Change change) const {
    return change == fewer || (change == algorithm && mode_.in_windows && !is_alone());
  }

  /// The share of the time that a change may save.
  [[nodiscard]] double urge(Change change) const {
    const Alternative& alternative = alternatives_[change];
    const double behind = std::max(0.0, 1 - recent_.rate() / std::max(alternative.rate, 1.0));
    if (cores_.are_taken() && change != fewer) return 0;
    if (cores_.are_taken() && (alternative.rate == 0 || behind > 0)) return 2;
    if (alternative.patience == 0) return first_urge(change);
    // If the need for this change would show as trouble, try it less often while there is little.
    const double likelihood =
        would_show(change) && behind == 0 ? std::clamp(2 * first_urge(change), 0.25, 1.0) : 1;
    // If the run is over 5% slower than the alternative was measured to be, the excess counts as
    // lost time, however many trials the alternative has lost.
    return std::max(likelihood * (1 + 4 * behind) / alternative.patience, behind - 0.05);
  }

  /// For a change that has not been tried. Some waiting is normal in windows. Time Warp can save
  /// the waiting beyond that, the time that goes into recovering from spoilt windows, and the
  /// barriers. But windows that are far faster than fewer workers seldom lose much in barriers.
  [[nodiscard, gnu::cold]] double first_urge(Change change) const {
    constexpr double normal = 0.4;
    if (!would_show(change)) return 0.25;
    if (!mode_.in_windows) return doubt();
    const bool recovers_often = recent_.recovering_share() > 0.15;
    if (change == algorithm && recovers_often) return 2 * recent_.recovering_share();
    // Time Warp avoids the recoveries and keeps all workers, so it is tried before fewer are.
    if (recovers_often && is_possible(algorithm) && alternatives_[algorithm].patience == 0)
      return 0;
    // Very short windows also lose time by moving events between caches, which no figure shows.
    if (change == fewer) return std::max(doubt(normal), barrier_share() - 0.1);
    if (trouble() > normal + barrier_share()) return doubt(normal + barrier_share());
    const double on_fewer = alternatives_[fewer].rate;
    const bool windows_pay = on_fewer > 0 && recent_.rate() > 1.25 * on_fewer;
    return barrier_share() > 0.25 && !windows_pay ? barrier_share() / 8 : 0;
  }

  [[nodiscard]] Mode after(Change change) const {
    const std::uint32_t active = mode_.active;
    if (change == algorithm) return {active, !mode_.in_windows};
    if (change == more) {
      // If windows have not paid on one worker they still may on more, and the other way round.
      const bool windows =
          !is_alone() ? mode_.in_windows : grows_into_windows_ || !limits_.time_warp;
      return {active == 1 ? before_reduction_ : std::min(limits_.most, active + (active + 1) / 2),
              limits_.windows && (windows || limits_.insists)};
    }
    std::uint32_t count = std::min(active - 1, active - active / 3);
    if (cores_.are_taken()) {
      count =
          std::clamp(static_cast<std::uint32_t>(recent_.use.seconds / recent_.seconds), 1U, count);
    } else if (trouble() > 0.75 && alternatives_[fewer].patience == 0) {
      count = 1;
    }
    return {count, mode_.in_windows && (count * limits_.ranks > 1 || limits_.insists)};
  }

  [[gnu::cold]] void assess(const PeriodTotals& period) {
    if (limits_.insists && tried_ == algorithm) return trial_.reset();
    const ModeTrial::Verdict verdict = trial_->judge(period, change_seconds_, is_trial_favoured());
    if (verdict == ModeTrial::Verdict::won) win_trial();
    if (verdict == ModeTrial::Verdict::lost) lose_trial();
  }

  /// Whether the mode on trial wins a close call. Time Warp wins one against windows, which are
  /// credited with their best recent rate. More workers win one if a placement may soon help them,
  /// and else fewer do.
  [[nodiscard]] bool is_trial_favoured() const {
    if (tried_ == algorithm) return before_trial_.in_windows && !is_alone();
    if (tried_ == fewer) return limits_.windows && !before_trial_.in_windows;
    return tried_ == more && !limits_.windows && recent_.idle_share(workers()) < 0.35 &&
           !cores_.are_taken();
  }

  void win_trial() {
    const Change back = tried_ == algorithm ? algorithm : tried_ == fewer ? more : fewer;
    if (tried_ != algorithm) alternatives_ = {};
    // Try more workers again soon: the slowdown may have been temporary.
    alternatives_[back] = {0, 0, trial_->rate_before(), back == more ? 12.0 : 48.0};
    trial_.reset();
  }

  void lose_trial() {
    const bool was_close =
        tried_ == more && is_trial_favoured() && recent_.rate() > 0.8 * trial_->rate_before();
    const double loss = std::max(2 * change_seconds_ + trial_->seconds_lost(), shortest_period);
    alternatives_[tried_].lose(loss, recent_.rate(), was_close ? 16 : 32, 256);
    if (tried_ == more && !cores_.are_taken())
      grows_into_windows_ = !mode_.in_windows || trouble() < 0.5;
    trial_.reset();
    ask_for(before_trial_);
  }

  void after_change(double seconds, const Mode& mode) {
    if (mode.active != mode_.active) {
      change_seconds_ = has_moved_ ? std::min(seconds, 2 * change_seconds_) : seconds;
      has_moved_ = true;
    }
    if (mode.active < mode_.active) {
      reason_ = cores_.are_taken() ? busy_cores : little_parallelism;
      before_reduction_ = mode_.active;
      reduced_from_windows_ = mode_.in_windows;
    }
    // Windows have ended by themselves, perhaps after a costly recovery.
    if (mode_.in_windows && wanted_ == mode_) {
      alternatives_[algorithm].lose(4 * change_seconds_ + 2 * shortest_period, 0, 32, 512);
      if (trial_ && tried_ == algorithm) trial_.reset();
    }
    mode_ = mode;
    recent_ = {};
    best_rate_ = 0;
    cores_.forget();
  }

  void after_repartition(double seconds, bool learnt) {
    repartition_price_ =
        (2 * seconds + sampling_seconds()) * (repartition_patience_ *= learnt ? 12 : 24);
    repartition_due_ = 0;
    if (!learnt) return;
    // More workers deserve another try, or those at work the time to show what they can do now.
    alternatives_[more] = {.due = 1};
    alternatives_[fewer].due = 0;
    if (!is_alone()) recent_ = {};
  }

  void ask_for(const Mode& mode) {
    wanted_ = mode;
    requests_ = wants_pause;
    if (mode.in_windows && !mode_.in_windows) ask_for_samples();
  }

  void ask_for_samples() {
    requests_ = wants_samples;
    sampled_from_ = not_yet;
  }

  BalanceLimits limits_;
  CoreWatch cores_;
  double origin_ = 0;
  double time_ = 0;
  std::uint64_t windows_ = 0;
  double recovering_ = 0;
  PeriodTotals mark_;    ///< from the start of the run to that of the present period
  PeriodTotals recent_;  ///< periods since the last change, the older ones fading
  /// The periods in windows. They fade more slowly than `recent_`, which holds too few spoilt
  /// windows to show what those cost.
  PeriodTotals all_windows_;
  double best_rate_ = 0;  ///< of a recent period, had nothing been undone or recovered
  bool skips_period_ = true;
  double grace_ = most_grace;  ///< how much more time may be put down to warming up
  std::uint64_t requests_ = 0;
  double sampled_from_ = not_yet;  ///< the count of events at which sampling began
  double survey_events_ = Survey::fewest_events;

  Mode mode_{limits_.most, limits_.windows && !limits_.time_warp};
  Mode wanted_ = mode_;
  /// The number of workers before the last reduction.
  std::uint32_t before_reduction_ = limits_.most;
  bool reduced_from_windows_ = false;  ///< if so, a placement would not have helped
  bool grows_into_windows_ = true;     ///< false after a trial of more workers failed in windows
  std::array<Alternative, 3> alternatives_{};  ///< by Change
  std::optional<ModeTrial> trial_;
  Change tried_ = fewer;
  Mode before_trial_;
  double change_seconds_ = 50e-6;
  double most_bytes_ = 0;  ///< that a rank has used
  bool has_moved_ = false;
  std::string_view reason_ = little_parallelism;

  bool learning_ = false;
  double repartition_due_ = 0;
  double repartition_price_ = 0;
  double repartition_patience_ = 1;
};

}  // namespace warpkit::detail
