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
#include <optional>
#include <string_view>
#include <utility>

#include <warpkit/balance/core_use.hpp>
#include <warpkit/balance/plan.hpp>
#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

class Governor {
 public:
  Governor() = default;
  explicit Governor(const Mandate& mandate, CoreGauges gauges = {})
      : mandate_(mandate),
        cores_(gauges),
        mode_{mandate.most, mandate.windows && !mandate.time_warp},
        wanted_(mode_),
        unfolded_(mandate.most) {
    if (mandate.windows && !mode_.in_windows) ask_for({mode_.active, true});
  }

  /// Time counts only within legs.
  void resume(double now) { origin_ = now - time_; }
  void suspend(double now) { time_ = now - origin_; }

  /// After each GVT round, or leg of windows. Returns `wants_samples`, `drops_samples` and
  /// `wants_pause`, as they apply; `all.flags` says which of them the workers have seen.
  std::uint64_t review(const Report& all, double now) {
    if (!mandate_.folds && !mandate_.places && !mandate_.windows) return 0;
    const double time = now - origin_;
    if (requests_ == wants_samples && has_samples(all, time)) {
      if (is_hopeless()) return stay(0), drops_samples;
      requests_ = wants_pause;
    }
    if (requests_ != 0 || time - mark_.time < shortest_period) return requests_;
    const Totals totals = totals_of(all, time);
    if (totals.executed - mark_.executed < 64 && time - mark_.time < 50 * shortest_period) return 0;
    const Totals period = totals.less(std::exchange(mark_, totals), 1);
    // A change takes longer as the model grows.
    const double bytes = static_cast<double>(all.used_bytes) / mandate_.ranks + 1;
    if (!has_moved_) change_seconds_ = 50e-6 + 0.3e-9 * bytes;
    if (has_moved_ && bytes > most_bytes_) change_seconds_ *= bytes / most_bytes_;
    most_bytes_ = std::max(most_bytes_, bytes);
    if (!is_warming_up(period)) judge(period);
    return requests_;
  }

  /// What was asked for. A run that ends first leaves it to the next.
  [[nodiscard]] bool wants_to_pause() const { return requests_ == wants_pause; }
  [[nodiscard]] Plan plan() const { return {wanted_.active, learning_, wanted_.in_windows}; }

  /// After a pause of so many seconds. What was `done` may differ from the plan: windows may not
  /// suit the model, and a move may not fit the budget. It `learns` if a better placement was
  /// found.
  void carried_out(double seconds, const Plan& done) {
    const Mode mode{done.active, done.in_windows};
    if (learning_) after_lesson(seconds, done.learns);
    if (mode != mode_) {
      after_change(seconds, mode);
    } else if (wanted_ != mode_) {
      stay(seconds);
    }
    wanted_ = mode_;
    requests_ = 0;
    learning_ = false;
    has_changed_ = true;
    grace_ = std::max(grace_, 0.0);
    mark_.time = time_;
  }

  /// Why fewer than `most` are at work, or last were.
  [[nodiscard]] std::string_view reason() const { return reason_; }

 private:
  struct Mode {
    std::uint32_t active = 1;
    bool in_windows = false;
    bool operator==(const Mode&) const = default;
  };

  struct Totals {
    double time = 0;
    double executed = 0;
    double undone = 0;
    double crossed = 0;
    double idle = 0;
    double processor = 0;
    double preemptions = 0;
    double page_faults = 0;

    [[nodiscard]] Totals less(const Totals& other, double by) const {
      return {time - by * other.time,
              executed - by * other.executed,
              undone - by * other.undone,
              crossed - by * other.crossed,
              idle - by * other.idle,
              processor - by * other.processor,
              preemptions - by * other.preemptions,
              page_faults - by * other.page_faults};
    }
  };

  /// The changes that can be tried: fewer workers, more, and windows or none.
  enum Change : std::uint8_t { fewer, more, algorithm };

  /// What is known of one of those.
  struct Rival {
    double due = 0;       ///< the seconds that may have been lost by not trying it
    double loss = 0;      ///< the seconds that its last trial lost
    double rate = 0;      ///< its events a second, if they were measured
    double patience = 0;  ///< the run's seconds for each one risked on it; 0 if it is untried

    void lose(double seconds, double its_rate, double least_patience, double most_patience) {
      *this = {0, seconds, its_rate, std::clamp(2 * patience, least_patience, most_patience)};
    }
  };

  struct Trial {
    Change rival;
    Mode before;
    double rate_before = 0;
    double age = 0;
    double set_up = 0;  ///< the seconds lost while warming up
    double gain = 0;    ///< in seconds, over the mode before
    double credit = 0;  ///< the same, but an early gain cannot hide a later loss
  };

  static constexpr double shortest_period = 0.5e-3;
  static constexpr double remembered = 30e-3;
  static constexpr double most_grace = 40e-3;
  static constexpr double probation = 0.15;
  static constexpr double survey_events = 1024;

  [[nodiscard]] Totals totals_of(const Report& all, double time) const {
    const CoreUse use = !mandate_.simulated ? cores_.use() : CoreUse{};
    return {time,
            static_cast<double>(all.executed_events),
            static_cast<double>(all.undone_events),
            static_cast<double>(all.remote_events),
            1e-9 * static_cast<double>(all.idle_nanoseconds),
            use.seconds,
            use.preemptions,
            use.page_faults};
  }

  /// A lesson needs many samples. A survey before windows needs few, and gives up when they are
  /// slow to come.
  bool has_samples(const Report& all, double time) {
    const auto executed = static_cast<double>(all.executed_events);
    if (!sampled_from_ && (learning_ || (all.flags & wants_samples) != 0)) sampled_from_ = executed;
    if (!sampled_from_) return false;
    const bool is_slow = time - mark_.time > (learning_ ? 0.1 : 0.01);
    const double wanted =
        learning_ ? static_cast<double>(is_slow ? mandate_.fewest_samples : mandate_.samples)
        : is_slow ? 1
                  : std::max(survey_events, 32.0 * mode_.active * mandate_.ranks);
    return executed - *sampled_from_ >= wanted;
  }

  /// A pause undoes all speculation, so none is made for windows that are sure to be refused.
  [[nodiscard]] bool is_hopeless() const {
    return !learning_ && wanted_.active == mode_.active && mandate_.may_suit_windows &&
           !mandate_.may_suit_windows();
  }

  /// The change that was asked for cannot be made. Finding that out took so many seconds.
  void stay(double seconds) {
    rivals_[trial_ ? trial_->rival : algorithm].lose(seconds + 100e-6, 0, is_alone() ? 64 : 8, 512);
    trial_.reset();
    wanted_ = mode_;
    requests_ = 0;
  }

  [[nodiscard]] double rate() const {
    return std::max(1.0, recent_.executed - recent_.undone) / std::max(recent_.time, 1e-9);
  }

  [[nodiscard]] double idle() const {
    return recent_.idle / (recent_.time * mode_.active * mandate_.ranks);
  }

  /// The share of the workers' time that goes into waiting, undoing and crossing. In windows an
  /// event crosses between threads at little cost.
  [[nodiscard]] double trouble() const {
    const double crossed = mode_.in_windows && mandate_.ranks == 1 ? 0 : recent_.crossed;
    return idle() + (2 * recent_.undone + crossed) / std::max(1.0, recent_.executed);
  }

  /// Beyond a modest share, trouble suggests that much is to be gained.
  [[nodiscard]] double doubt(double modest = 0.25) const {
    return std::clamp(2 * (trouble() - modest), 0.005, 1.0);
  }

  /// Filling the caches and touching fresh memory are soon over, and say nothing of what follows.
  bool is_warming_up(const Totals& period) {
    grace_ = std::min(grace_ + period.time / 4, most_grace);
    if (!std::exchange(has_changed_, false) &&
        (period.page_faults == 0 || period.preemptions > 1 || grace_ < period.time / 4))
      return false;
    grace_ -= period.time;
    if (trial_) trial_->set_up += std::max(0.0, -gain_of(period));
    return true;
  }

  [[nodiscard]] double gain_of(const Totals& period) const {
    return (period.executed - period.undone) / trial_->rate_before - period.time;
  }

  /// Takes a period's figures in, and may ask for a trial or a lesson.
  void judge(const Totals& period) {
    recent_ = period.less(recent_, -remembered / (remembered + period.time));
    const double kept = (period.executed - period.undone) / period.time;
    best_rate_ = std::max(
        kept, best_rate_ + (rate() - best_rate_) * std::min(1.0, period.time / remembered));
    const bool lacked_cores = cores_.are_taken();
    cores_.update({recent_.processor, recent_.preemptions}, recent_.time, mode_.active, mark_.time,
                  mode_.active < mandate_.most && reason_ == busy_cores);
    if (lacked_cores && !cores_.are_taken()) rivals_[fewer].due = 0;
    if (trial_) assess(period);
    for (const Change change : {fewer, algorithm, more}) {
      if (!trial_ && requests_ == 0 && is_possible(change)) consider(change, period.time);
    }
    if (requests_ == 0 && may_gain_by_placing()) consider_lesson(period.time);
  }

  void consider(Change change, double seconds) {
    Rival& rival = rivals_[change];
    // A survey that finds no windows changes nothing.
    const double price =
        rival.loss > 0 && rival.rate == 0
            ? rival.loss
            : std::max(rival.loss,
                       2 * change_seconds_ + (mode_.in_windows ? 6 : 1) * shortest_period);
    if ((rival.due += seconds * urge(change)) < price || recent_.time < 4 * shortest_period) return;
    // A moment's stall of one thread stops all in windows, and must not flatter the rival.
    trial_ = {change, mode_,
              mode_.in_windows && !is_alone() && !cores_.are_taken() ? best_rate_ : rate()};
    ask_for(after(change));
  }

  void consider_lesson(double seconds) {
    // Where windows are possible, the models that are left seldom gain by a placement.
    if (lesson_price_ == 0)
      lesson_price_ = (mandate_.windows ? 2.5e-6 : 60e-9) * static_cast<double>(mandate_.samples);
    if (trial_ && trial_->age < 8 * shortest_period + 2 * change_seconds_) return;
    if ((lesson_due_ += seconds * (mode_.active < mandate_.most ? 0.5 : doubt())) < lesson_price_)
      return;
    learning_ = true;
    ask_for_samples();
  }

  /// Windows share the LPs out by themselves, and no placement frees a core.
  [[nodiscard]] bool may_gain_by_placing() const {
    const bool is_crowded_out =
        mode_.active < mandate_.most ? reason_ == busy_cores : cores_.are_taken();
    return mandate_.places && mandate_.time_warp && !mode_.in_windows && !is_crowded_out;
  }

  [[nodiscard]] bool is_possible(Change change) const {
    if (change != algorithm)
      return mandate_.folds && (change == fewer ? mode_.active > 1 : mode_.active < mandate_.most);
    if (!mode_.in_windows) return mandate_.windows;
    return !mandate_.insists && (mandate_.time_warp || mode_.active * mandate_.ranks == 1);
  }

  /// The share of the time that a change may save.
  [[nodiscard]] double urge(Change change) const {
    const Rival& rival = rivals_[change];
    const double behind = std::max(0.0, 1 - rate() / std::max(rival.rate, 1.0));
    if (cores_.are_taken() && change != fewer) return 0;
    if (cores_.are_taken() && (rival.rate == 0 || behind > 0)) return 2;
    if (change == more && reason_ == busy_cores)
      return (cores_.has_spare() ? 6 : 0.1) / std::max(rival.patience, 1.0);
    // One worker never waits, so its figures show no trouble.
    const bool shows_trouble =
        change == fewer || (change == algorithm && mode_.in_windows && !is_alone());
    // On one worker, windows save a third at best, and mostly nothing.
    if (rival.patience == 0 && change == algorithm && is_alone() && !mandate_.insists) return 0.03;
    if (rival.patience == 0 && !shows_trouble) return 0.25;
    if (rival.patience == 0)
      return !mode_.in_windows ? doubt() : doubt(change == fewer ? 0.4 : 0.5);
    return (1 + 4 * behind) / rival.patience / (shows_trouble && behind == 0 ? 4 : 1);
  }

  [[nodiscard]] bool is_alone() const { return mode_.active * mandate_.ranks == 1; }

  [[nodiscard]] Mode after(Change change) const {
    const std::uint32_t active = mode_.active;
    if (change == algorithm) return {active, !mode_.in_windows};
    if (change == more) {
      // If windows have not paid on one worker they still may on more, and the other way round.
      const bool windows =
          !is_alone() ? mode_.in_windows : unfolds_to_windows_ || !mandate_.time_warp;
      return {active == 1 ? unfolded_ : std::min(mandate_.most, active + (active + 1) / 2),
              mandate_.windows && (windows || mandate_.insists)};
    }
    std::uint32_t count = std::min(active - 1, active - active / 3);
    if (cores_.are_taken()) {
      count = std::clamp(static_cast<std::uint32_t>(recent_.processor / recent_.time), 1U, count);
    } else if (trouble() > 0.75 && rivals_[fewer].patience == 0) {
      count = 1;
    }
    return {count, mode_.in_windows && (count * mandate_.ranks > 1 || mandate_.insists)};
  }

  void assess(const Totals& period) {
    Trial& trial = *trial_;
    if (mandate_.insists && trial.rival == algorithm) return trial_.reset();
    // A close call goes to more workers if a placement may soon help them, and else to fewer.
    const bool favours_more = !mandate_.windows && idle() < 0.35 && !cores_.are_taken();
    const bool promising = trial.rival == more && favours_more;
    const bool is_favoured =
        promising || (trial.rival == fewer && mandate_.windows && !trial.before.in_windows);
    const double gain = gain_of(period) + (is_favoured ? 0.04 : -0.04) * period.time;
    trial.age += period.time;
    trial.gain += gain;
    trial.credit = std::min(trial.credit + gain, 8e-3 + 2 * change_seconds_);
    const double tolerance = 2 * shortest_period + 2 * change_seconds_;
    if (trial.credit < -tolerance || (trial.gain < 0 && trial.age > 12 * tolerance)) {
      const bool close = promising && rate() > 0.8 * trial.rate_before;
      lose_trial(close ? 16 : 32);
    } else if (trial.age > probation + 16 * tolerance ||
               (trial.rival != more && trial.gain > 4 * tolerance)) {
      // Try more workers again soon: the slowdown may have been temporary.
      const Change back = trial.rival == algorithm ? algorithm
                          : trial.rival == fewer   ? more
                                                   : fewer;
      if (trial.rival != algorithm) rivals_ = {};
      rivals_[back] = {0, 0, trial.rate_before, back == more ? 12.0 : 48.0};
      trial_.reset();
    }
  }

  void lose_trial(double least_patience) {
    const Trial trial = *std::exchange(trial_, std::nullopt);
    const double loss = 2 * change_seconds_ + trial.set_up + std::max(0.0, -trial.gain);
    rivals_[trial.rival].lose(std::max(loss, shortest_period), rate(), least_patience, 256);
    if (trial.rival == more && !cores_.are_taken())
      unfolds_to_windows_ = !mode_.in_windows || trouble() < 0.5;
    ask_for(trial.before);
  }

  void after_change(double seconds, const Mode& mode) {
    if (mode.active != mode_.active) {
      change_seconds_ = has_moved_ ? std::min(seconds, 2 * change_seconds_) : seconds;
      has_moved_ = true;
    }
    if (mode.active < mode_.active) {
      reason_ = cores_.are_taken() ? busy_cores : little_parallelism;
      if (mode_.active > 1) unfolded_ = mode_.active;
    }
    // Windows have ended by themselves, perhaps after a costly recovery.
    if (mode_.in_windows && wanted_ == mode_) {
      rivals_[algorithm].lose(4 * change_seconds_ + 2 * shortest_period, 0, 32, 512);
      if (trial_ && trial_->rival == algorithm) trial_.reset();
    }
    mode_ = mode;
    recent_ = {};
    best_rate_ = 0;
    cores_.forget();
  }

  void after_lesson(double seconds, bool learnt) {
    lesson_price_ = (2 * seconds + shortest_period) * (lesson_patience_ *= learnt ? 12 : 24);
    lesson_due_ = 0;
    if (!learnt) return;
    // More workers deserve another try, or those at work the time to show what they can do now.
    rivals_[more] = {.due = 1};
    rivals_[fewer].due = 0;
    if (!is_alone()) recent_ = {};
  }

  void ask_for(const Mode& mode) {
    wanted_ = mode;
    requests_ = wants_pause;
    if (mode.in_windows && !mode_.in_windows) ask_for_samples();
  }

  void ask_for_samples() {
    requests_ = wants_samples;
    sampled_from_.reset();
  }

  Mandate mandate_;
  CoreWatch cores_;
  double origin_ = 0;
  double time_ = 0;
  Totals mark_;           ///< at the start of the present period
  Totals recent_;         ///< periods since the last change, the older ones fading
  double best_rate_ = 0;  ///< of a recent period
  bool has_changed_ = true;
  double grace_ = most_grace;  ///< how much more time may be put down to warming up
  std::uint64_t requests_ = 0;
  std::optional<double> sampled_from_;  ///< the count of events at which sampling began

  Mode mode_;
  Mode wanted_;
  std::uint32_t unfolded_ = 1;  ///< the number of workers before the last fold
  bool unfolds_to_windows_ = true;
  std::array<Rival, 3> rivals_{};  ///< by Change
  std::optional<Trial> trial_;
  double change_seconds_ = 0;
  double most_bytes_ = 1;  ///< that a rank has used
  bool has_moved_ = false;
  std::string_view reason_ = little_parallelism;

  bool learning_ = false;
  double lesson_due_ = 0;
  double lesson_price_ = 0;
  double lesson_patience_ = 1;
};

}  // namespace warpkit::detail
