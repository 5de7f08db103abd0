// A statistic for reverse handlers. A floating-point sum cannot be undone exactly; this one can.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

namespace example {

struct Tally {
  std::int64_t count = 0;
  std::int64_t sum = 0;
  std::int64_t max = 0;

  /// Returns the former maximum, the one thing that `remove` cannot work out.
  std::int64_t add(std::int64_t value) {
    ++count;
    sum += value;
    return std::exchange(max, std::max(max, value));
  }

  void remove(std::int64_t value, std::int64_t former_max) {
    --count;
    sum -= value;
    max = former_max;
  }
};

/// `total / count`, and 0 when there was nothing to count.
inline double mean(double total, std::int64_t count) {
  return count == 0 ? 0 : total / static_cast<double>(count);
}

}  // namespace example
