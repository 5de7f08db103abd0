// Estimates how often a guessed window is spoilt, and says whether that is rare enough to leave the
// width as it is. Times are seconds that the windows have run.
#pragma once

#include <algorithm>
#include <limits>
#include <utility>

namespace warpkit::detail {

class FailureRate {
 public:
  void ran(double seconds) { now_ += seconds; }

  /// The windows begin with a new guess.
  void guessed() { guessed_at_ = now_; }

  /// A window was spoilt. The arguments are the durations of a copy of the state and of a window.
  void failed(double copy_seconds, double window_seconds) {
    ++failures_;
    const double since_last = now_ - std::exchange(failed_at_, now_);
    const double earned = since_last / (least_distance(copy_seconds) + 3 * window_seconds);
    tokens_ = std::max(0.0, std::min(tokens_ + earned, most_tokens) - 1);
  }

  /// The last failure has narrowed the guess, so it should not recur and is not counted. But if
  /// that keeps happening, such failures count like any other.
  void corrected() {
    if (++corrections_ <= uncounted_corrections) --failures_;
    guessed();
  }

  /// Whether recovering from each failure is likely to cost less than Time Warp would.
  [[nodiscard]] bool is_low() const { return tokens_ >= 1; }

  [[nodiscard]] bool expects_failures() const { return failures_ > 0; }

  /// The mean time between failures; infinite if none is expected.
  [[nodiscard]] double mean_distance() const {
    return expects_failures() ? now_ / failures_ : std::numeric_limits<double>::infinity();
  }

  /// Whether failures come so often that copies and replays take about a tenth of the time or more.
  [[nodiscard]] bool is_costly(double copy_seconds) const {
    return mean_distance() < 200 * copy_seconds;
  }

  /// Whether the guess is so new that it may soon be corrected.
  [[nodiscard]] bool is_settling(double copy_seconds) const {
    return now_ < guessed_at_ + least_distance(copy_seconds);
  }

 private:
  static constexpr double most_tokens = 8;
  static constexpr int uncounted_corrections = 2;

  /// Between failures. At this distance, copies and replays add about two thirds to the time.
  static double least_distance(double copy_seconds) { return 8 * copy_seconds; }

  double now_ = 0;
  double failed_at_ = 0;
  double guessed_at_ = 0;
  double failures_ = 0;
  int corrections_ = 0;
  /// A token bucket, which lets a few failures come together by chance. Each takes one token.
  double tokens_ = most_tokens / 2;
};

}  // namespace warpkit::detail
