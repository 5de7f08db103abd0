// Says when to copy the state again while windows are guessed, and whether they fail, by being
// spoilt, rarely enough to go on as they are. Times are seconds that the windows have run.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

namespace warpkit::detail {

class CopySchedule {
 public:
  [[nodiscard]] double seconds_until_copy() const { return copied_at_ + interval() - now_; }

  void ran(double seconds) { now_ += seconds; }

  /// The windows begin with a new guess.
  void guessed() { guessed_at_ = now_; }

  void copied(double seconds) {
    // A thread that loses its core for a moment must not pass for a slow copy.
    cost_ = cost_ > 0 ? std::min(seconds, 4 * cost_) : seconds;
    copied_at_ = now_;
  }

  /// A window that takes so many seconds was spoilt.
  void failed(double window_seconds) {
    ++failures_;
    const double earned =
        (now_ - std::exchange(failed_at_, now_)) / (least_distance() + 3 * window_seconds);
    tokens_ = std::max(0.0, std::min(tokens_ + earned, most_tokens) - 1);
  }

  /// The last failure has corrected the guess, and so need not come again. That is believed twice.
  void corrected() {
    if (++corrections_ <= 2) --failures_;
    guessed();
  }

  /// Whether recovering from each failure is likely to cost less than Time Warp would.
  [[nodiscard]] bool failures_are_rare() const { return tokens_ >= 1; }

  /// False before any failure is expected, since copies are then far apart and a replay is long.
  [[nodiscard]] bool expects_failures() const { return failures_ > 0; }

  /// Whether the guess is so new that it may soon be corrected.
  [[nodiscard]] bool is_settling() const { return now_ < guessed_at_ + least_distance(); }

 private:
  static constexpr double most_tokens = 8;

  /// Between failures. At this distance, copies and replays add about two thirds to the time.
  [[nodiscard]] double least_distance() const { return 8 * cost_; }

  /// Copying takes 1% of the time; or more, if that saves as much in replays (Young, "A First Order
  /// Approximation to the Optimum Checkpoint Interval").
  [[nodiscard]] double interval() const {
    const double usual = 100 * cost_;
    return expects_failures() ? std::min(usual, std::sqrt(2 * cost_ * now_ / failures_)) : usual;
  }

  double now_ = 0;
  double cost_ = 0;  ///< of a copy
  double copied_at_ = 0;
  double failed_at_ = 0;
  double guessed_at_ = 0;
  double failures_ = 0;
  int corrections_ = 0;
  /// A token bucket, which lets a few failures come together by chance. Each takes one token.
  double tokens_ = most_tokens / 2;
};

}  // namespace warpkit::detail
