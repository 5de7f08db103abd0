// Says when to copy the state again while windows are guessed. Times are seconds that the windows
// have run.
#pragma once

#include <algorithm>
#include <cmath>

namespace warpkit::detail {

class CopySchedule {
 public:
  void ran(double seconds) { since_copy_ += seconds; }

  void copied() { since_copy_ = 0; }

  /// The last copy took so long. The ranks agree on that only after the segment that follows it.
  void set_cost(double seconds) {
    // A thread that loses its core for a moment must not pass for a slow copy.
    cost_ = cost_ > 0 ? std::min(seconds, 4 * cost_) : seconds;
  }

  /// The seconds that a copy takes.
  [[nodiscard]] double cost() const { return cost_; }

  /// Copying takes 1% of the time; or more, if that saves as much in replays (Young, "A First Order
  /// Approximation to the Optimum Checkpoint Interval").
  [[nodiscard]] double seconds_until_copy(double between_failures) const {
    if (cost_ == 0) return 0;
    return std::min(100 * cost_, std::sqrt(2 * cost_ * between_failures)) - since_copy_;
  }

 private:
  double since_copy_ = 0;
  double cost_ = 0;
};

}  // namespace warpkit::detail
