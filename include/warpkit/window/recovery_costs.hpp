// Weighs what guessed windows cost in copies of the state and in replays. It says when to copy, and
// whether spoilt windows are rare enough to leave the width as it is. Times are seconds that the
// windows have run.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace warpkit::detail {

class RecoveryCosts {
 public:
  void ran(double seconds) { now_ += seconds; }

  /// The windows begin with a new guess.
  void guessed() { guessed_at_ = now_; }
  void copied() { copied_at_ = now_; }

  /// The last copy took so long. The ranks agree on that only after the segment that follows it.
  void set_copy_seconds(double seconds) {
    // A thread that loses its core for a moment must not pass for a slow copy.
    copy_ = copy_ > 0 ? std::min(seconds, 4 * copy_) : seconds;
  }

  /// Copying takes 1% of the time; or more, if that saves as much in replays (Young, "A First Order
  /// Approximation to the Optimum Checkpoint Interval").
  [[nodiscard]] double seconds_until_copy() const {
    if (copy_ == 0) return 0;
    return std::min(100 * copy_, std::sqrt(2 * copy_ * mean_distance())) - (now_ - copied_at_);
  }

  /// A window of this duration was spoilt.
  void failed(double window_seconds) {
    ++failures_;
    const double since_last = now_ - std::exchange(failed_at_, now_);
    const double earned = since_last / (least_distance() + 3 * window_seconds);
    tokens_ = std::max(0.0, std::min(tokens_ + earned, most_tokens) - 1);
  }

  /// The last failure has narrowed the guess, so it should not recur and is not counted. But if
  /// that keeps happening, such failures count like any other.
  void corrected() {
    if (++corrections_ <= uncounted_corrections) --failures_;
    guessed();
  }

  /// Whether recovering from each failure is likely to cost less than Time Warp would.
  [[nodiscard]] bool failures_are_rare() const { return tokens_ >= 1; }

  [[nodiscard]] bool expects_failures() const { return failures_ > 0; }

  /// The mean time between failures; infinite if none is expected.
  [[nodiscard]] double mean_distance() const {
    return expects_failures() ? now_ / failures_ : std::numeric_limits<double>::infinity();
  }

  /// Whether failures come so often that copies and replays take about a tenth of the time or more.
  [[nodiscard]] bool is_costly() const { return mean_distance() < 200 * copy_; }

  /// Whether the guess is so new that it may soon be corrected.
  [[nodiscard]] bool is_settling() const { return now_ < guessed_at_ + least_distance(); }

 private:
  static constexpr double most_tokens = 8;
  static constexpr int uncounted_corrections = 2;

  /// Between failures. At this distance, copies and replays add about two thirds to the time.
  [[nodiscard]] double least_distance() const { return 8 * copy_; }

  double now_ = 0;
  double copy_ = 0;  ///< the seconds that one takes
  double copied_at_ = 0;
  double failed_at_ = 0;
  double guessed_at_ = 0;
  double failures_ = 0;
  int corrections_ = 0;
  /// A token bucket, which lets a few failures come together by chance. Each takes one token.
  double tokens_ = most_tokens / 2;
};

}  // namespace warpkit::detail
