// Decides when to learn a placement, and how many workers to use. It sees only the totals of each
// GVT round, and asks for samples and pauses through the next.
//
// Whether another number of workers is faster is found by trying it. Every attempt has a price: the
// moves, and the time lost if it fails. It is made once the time that may have been lost by not
// making it adds up to that price; and each failure makes that add up more slowly.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <utility>

#include <sys/resource.h>

#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

inline constexpr std::string_view all_workers = "all that were asked for";
inline constexpr std::string_view too_few_cores = "there are no more cores";
inline constexpr std::string_view busy_cores = "other processes had the cores";
inline constexpr std::string_view little_parallelism = "the model ran faster on fewer";

/// What a balance policy's director may do.
struct Mandate {
  std::uint32_t most = 1;  ///< workers in each rank
  std::uint32_t ranks = 1;
  bool folds = false;
  bool places = false;
  bool simulated = false;
  std::size_t samples = 0;         ///< for one lesson,
  std::size_t fewest_samples = 0;  ///< unless they are slow to come
  std::size_t memory = 0;          ///< of all ranks
};

/// What to do in a pause.
struct Plan {
  std::uint32_t active = 1;
  bool learns = false;
};

/// The processor time of this process, how often it was taken off a core, and its page faults.
struct CoreUse {
  double seconds = 0;
  double preemptions = 0;
  double page_faults = 0;

  static CoreUse now() {
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);
    return {static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec),
            static_cast<double>(usage.ru_nivcsw), static_cast<double>(usage.ru_minflt)};
  }
};

class Governor {
 public:
  Governor() = default;
  explicit Governor(const Mandate& mandate, CoreUse (*core_use)() = CoreUse::now)
      : mandate_(mandate),
        core_use_(core_use),
        active_(mandate.most),
        wanted_(active_),
        rival_(active_) {}

  /// Time counts only within legs.
  void resume(double now) { origin_ = now - time_; }
  void suspend(double now) { time_ = now - origin_; }

  /// After each GVT round. Returns `wants_samples` and `wants_pause`, as they apply.
  std::uint64_t review(const Report& all, double now) {
    if (!mandate_.folds && !mandate_.places) return 0;
    const double time = now - origin_;
    if (requests_ == wants_samples &&
        static_cast<double>(all.executed_events) - mark_.executed >=
            static_cast<double>(time - mark_.time > 0.1 ? mandate_.fewest_samples
                                                        : mandate_.samples))
      requests_ = wants_pause;
    if (requests_ != 0 || time - mark_.time < shortest_window) return requests_;
    const Totals totals = totals_of(all, time);
    if (totals.executed - mark_.executed < 64 && time - mark_.time < 50 * shortest_window) return 0;
    const Totals window = totals.less(std::exchange(mark_, totals), 1);
    // Moving takes room for two copies of what moves.
    if (all.used_bytes > mandate_.memory / 3) return 0;
    if (!has_moved_)
      move_seconds_ = 50e-6 + 0.3e-9 * static_cast<double>(all.used_bytes) / mandate_.ranks;
    if (!is_warming_up(window)) judge(window);
    learning_ = requests_ == wants_samples;
    return requests_;
  }

  /// What was asked for. A run that ends first leaves it to the next.
  [[nodiscard]] bool wants_to_pause() const { return requests_ == wants_pause; }
  [[nodiscard]] Plan plan() const { return {wanted_, learning_}; }

  /// The plan was carried out, in so many seconds. `learnt`: a better placement was found.
  void carried_out(double seconds, bool learnt) {
    if (learning_) {
      lesson_price_ = (2 * seconds + shortest_window) * (lesson_patience_ *= learnt ? 12 : 24);
      lesson_due_ = 0;
      if (learnt) {
        // More workers deserve another try, or those at work the time to show what they can do now.
        trial_due_ = active_ < mandate_.most ? trial_price() : 0;
        patience_ = first_patience;
      }
    } else {
      move_seconds_ = has_moved_ ? std::min(seconds, 2 * move_seconds_) : seconds;
      has_moved_ = true;
      if (wanted_ < active_) reason_ = lacks_cores() ? busy_cores : little_parallelism;
      rival_ = std::exchange(active_, wanted_);
      rival_rate_ = rate();
    }
    if (!learning_ || (learnt && active_ * mandate_.ranks > 1)) recent_ = {};
    requests_ = 0;
    learning_ = false;
    has_changed_ = true;
    grace_ = std::max(grace_, 0.0);
    mark_.time = time_;
  }

  /// Why fewer than `most` are at work, or last were.
  [[nodiscard]] std::string_view reason() const { return reason_; }

 private:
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

  /// Another number of workers, on probation.
  struct Trial {
    bool open = false;
    double age = 0;
    double set_up = 0;  ///< the seconds lost while warming up
    double gain = 0;    ///< in seconds, over the number before
    double credit = 0;  ///< the same, but an early gain cannot hide a later loss
  };

  static constexpr double shortest_window = 0.5e-3;
  static constexpr double remembered = 30e-3;
  static constexpr double most_grace = 40e-3;
  static constexpr double probation = 0.15;
  static constexpr double first_patience = 12;
  static constexpr double most_patience = 256;

  [[nodiscard]] Totals totals_of(const Report& all, double time) const {
    const CoreUse use = !mandate_.simulated ? core_use_() : CoreUse{};
    return {time,
            static_cast<double>(all.executed_events),
            static_cast<double>(all.undone_events),
            static_cast<double>(all.remote_events),
            1e-9 * static_cast<double>(all.idle_nanoseconds),
            use.seconds,
            use.preemptions,
            use.page_faults};
  }

  [[nodiscard]] double rate() const {
    return std::max(1.0, recent_.executed - recent_.undone) / std::max(recent_.time, 1e-9);
  }

  [[nodiscard]] bool lacks_cores() const {
    return recent_.processor < (active_ - 0.35) * recent_.time &&
           recent_.preemptions > 50 * recent_.time;
  }

  [[nodiscard]] double idle() const {
    return recent_.idle / (recent_.time * active_ * mandate_.ranks);
  }

  /// The share of the workers' time that goes into waiting, undoing and crossing.
  [[nodiscard]] double trouble() const {
    const double events = std::max(1.0, recent_.executed);
    return idle() + (2 * recent_.undone + recent_.crossed) / events;
  }

  [[nodiscard]] double trial_price() const {
    return std::max(last_loss_, 2 * move_seconds_ + shortest_window);
  }

  /// Filling the caches and touching fresh memory are soon over, and say nothing of what follows.
  bool is_warming_up(const Totals& window) {
    grace_ = std::min(grace_ + window.time / 4, most_grace);
    if (!std::exchange(has_changed_, false) &&
        (window.page_faults == 0 || window.preemptions > 1 || grace_ < window.time / 4))
      return false;
    grace_ -= window.time;
    if (trial_.open) trial_.set_up += std::max(0.0, -gain_of(window));
    return true;
  }

  [[nodiscard]] double gain_of(const Totals& window) const {
    return (window.executed - window.undone) / rival_rate_ - window.time;
  }

  void judge(const Totals& window) {
    recent_ = window.less(recent_, -remembered / (remembered + window.time));
    if (trial_.open) assess(window);
    if (requests_ != 0) return;
    // Beyond a modest share, trouble suggests that much is to be gained.
    const double doubt =
        active_ < mandate_.most ? 0.5 : std::clamp(2 * (trouble() - 0.25), 0.005, 1.0);
    if (mandate_.folds && !trial_.open &&
        (trial_due_ += window.time * urge(doubt)) >= trial_price() &&
        recent_.time > 4 * shortest_window) {
      trial_ = {.open = true};
      return ask_for(challenger());
    }
    if (lesson_price_ == 0) lesson_price_ = 60e-9 * static_cast<double>(mandate_.samples);
    const bool settled = !trial_.open || trial_.age > 8 * shortest_window + 2 * move_seconds_;
    if (mandate_.places && settled && (lesson_due_ += window.time * doubt) >= lesson_price_)
      requests_ = wants_samples;
  }

  /// The share of the time that another number of workers may save.
  [[nodiscard]] double urge(double doubt) const {
    const double behind = std::max(0.0, 1 - rate() / std::max(rival_rate_, 1.0));
    if (active_ > 1 && lacks_cores() && recent_.time > 8e-3 && (rival_rate_ == 0 || behind > 0))
      return 1;
    if (rival_rate_ == 0) return doubt;
    return (1 + 4 * behind) / patience_ / (active_ == mandate_.most && behind == 0 ? 4 : 1);
  }

  void assess(const Totals& window) {
    // A close call goes to more workers, unless they have nothing to do: they may yet settle in.
    const bool promising = idle() < 0.35 && !lacks_cores();
    const double bias = active_ < rival_ ? -0.04 : promising ? 0.04 : -0.04;
    const double gain = gain_of(window) + bias * window.time;
    trial_.age += window.time;
    trial_.gain += gain;
    trial_.credit = std::min(trial_.credit + gain, 8e-3 + 2 * move_seconds_);
    const double tolerance = 2 * shortest_window + 2 * move_seconds_;
    if (trial_.credit < -tolerance || (trial_.gain < 0 && trial_.age > 12 * tolerance)) {
      last_loss_ = 2 * move_seconds_ + trial_.set_up + std::max(0.0, -trial_.gain);
      const bool close = active_ > rival_ && promising && rate() > 0.8 * rival_rate_;
      patience_ = std::clamp((close ? 1.25 : 2) * patience_, close ? 16.0 : 32.0, most_patience);
      trial_.open = false;
      ask_for(rival_);
    } else if (trial_.age > probation + 16 * tolerance ||
               (active_ < rival_ && trial_.gain > 4 * tolerance)) {
      // A fold may have been for a bad moment, so it is soon called in question.
      last_loss_ = 0;
      patience_ = active_ < rival_ && reason_ != busy_cores ? first_patience : 4 * first_patience;
      trial_.open = false;
    }
  }

  /// The next number up or down that divides `most`; in between, each in turn. A worker that mostly
  /// waits goes straight to one.
  std::uint32_t challenger() {
    upwards_ = active_ == 1 || (active_ < mandate_.most && !upwards_);
    if (!upwards_ && rival_ != 1 && trouble() > 0.75) return 1;
    std::uint32_t count = active_;
    do {
      count = upwards_ ? count + 1 : count - 1;
    } while (mandate_.most % count != 0);
    return count;
  }

  void ask_for(std::uint32_t active) {
    wanted_ = active;
    trial_due_ = 0;
    requests_ = wants_pause;
  }

  Mandate mandate_;
  CoreUse (*core_use_)() = nullptr;
  double origin_ = 0;
  double time_ = 0;
  Totals mark_;    ///< at the start of the present window
  Totals recent_;  ///< windows since the last change, the older ones fading
  bool has_changed_ = true;
  double grace_ = most_grace;  ///< how much more time may be put down to warming up
  std::uint64_t requests_ = 0;

  std::uint32_t active_ = 1;
  std::uint32_t wanted_ = 1;
  std::uint32_t rival_ = 1;  ///< the number of workers before,
  double rival_rate_ = 0;    ///< and their events a second
  Trial trial_;
  double trial_due_ = 0;
  double last_loss_ = 0;
  double patience_ = first_patience;
  double move_seconds_ = 0;
  bool has_moved_ = false;
  bool upwards_ = false;
  std::string_view reason_ = little_parallelism;

  bool learning_ = false;
  double lesson_due_ = 0;
  double lesson_price_ = 0;
  double lesson_patience_ = 1;
};

}  // namespace warpkit::detail
