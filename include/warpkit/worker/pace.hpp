// How many events a worker executes in a step, and when it rests.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace warpkit::detail {

/// How many events a step executes: enough that the rest of the step costs little, and few enough
/// that the worker stays responsive, whatever an event costs.
class Pace {
 public:
  explicit Pace(double seconds_per_step) : shortest_(seconds_per_step), goal_(seconds_per_step) {}

  [[nodiscard]] std::size_t batch() const { return batch_; }

  /// After each GVT round. Longer steps cost less, but make events and GVT later. So they grow
  /// while hardly any work is undone, and shrink again when it is.
  void review(std::uint64_t executed, std::uint64_t undone) {
    if (executed - executed_ < 4096) return;
    const double waste = static_cast<double>(undone - std::exchange(undone_, undone)) /
                         static_cast<double>(executed - std::exchange(executed_, executed));
    goal_ = std::clamp(goal_ * (waste < 0.005 ? 1.25 : 0.8), shortest_, 4 * shortest_);
  }

  /// What an event takes, with its share of the step; 0 until that is known.
  [[nodiscard]] double event_seconds() const { return events_ > 0 ? seconds_ / events_ : 0; }

  void took(std::size_t events, double seconds) {
    events_ += static_cast<double>(events) - events_ / 256;
    seconds_ += seconds - seconds_ / 256;
    if (seconds > 2 * goal_) {
      batch_ = std::max<std::size_t>(1, batch_ - (batch_ + 3) / 4);
    } else if (seconds < goal_ && events >= batch_) {
      batch_ = std::min<std::size_t>(4096, batch_ + (batch_ + 3) / 4);
    }
  }

 private:
  double shortest_;
  double goal_;
  std::uint64_t executed_ = 0;
  std::uint64_t undone_ = 0;
  double events_ = 0;
  double seconds_ = 0;
  std::size_t batch_ = 4;
};

/// Ends a chase: a wrong event causes another just before its anti-event arrives, that one does the
/// same, and so on. GVT follows the anti-events, but without a delay it never reaches a later time.
/// A worker that keeps undoing all that it does therefore rests, and the anti-event catches up.
class ChaseBreaker {
 public:
  /// While true, the worker executes no event after GVT.
  [[nodiscard]] bool resting() const { return rest_ > 0; }

  /// After each GVT round, with the worker's totals.
  void review(std::uint64_t executed, std::uint64_t undone) {
    const bool undid = std::exchange(undone_, undone) != undone;
    if (rest_ > 0) --rest_;
    if (executed - undone > most_kept_) {
      most_kept_ = executed - undone;
      futile_ = 0;
    } else if (undid && ++futile_ == patience) {
      futile_ = 0;
      rest_ = rounds_of_rest;
    }
  }

 private:
  static constexpr unsigned patience = 256;
  static constexpr unsigned rounds_of_rest = 4;

  std::uint64_t most_kept_ = 0;
  std::uint64_t undone_ = 0;
  unsigned futile_ = 0;  ///< rounds that undid work since `most_kept_` last grew
  unsigned rest_ = 0;
};

}  // namespace warpkit::detail
