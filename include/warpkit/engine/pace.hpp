// How many events a step executes: enough that the rest of the step costs little, and few enough
// that the worker stays responsive, whatever an event costs.
#pragma once

#include <algorithm>
#include <cstddef>

namespace warpkit::detail {

class Pace {
 public:
  explicit Pace(double seconds_per_step) : goal_(seconds_per_step) {}

  [[nodiscard]] std::size_t batch() const { return batch_; }

  void took(std::size_t events, double seconds) {
    if (seconds > 2 * goal_) {
      batch_ = std::max<std::size_t>(1, batch_ - (batch_ + 3) / 4);
    } else if (seconds < goal_ && events >= batch_) {
      batch_ = std::min<std::size_t>(4096, batch_ + (batch_ + 3) / 4);
    }
  }

 private:
  double goal_;
  std::size_t batch_ = 4;
};

}  // namespace warpkit::detail
