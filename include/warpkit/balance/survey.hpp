// What a sample of events says about the windows that they would fill.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

namespace warpkit::detail {

struct Survey {
  std::uint64_t events = 0;
  double density = 0;  ///< events in a tick; infinite if many share each time
  double least_delay = std::numeric_limits<double>::infinity();  ///< between LPs

  void merge(const Survey& other) {
    events += other.events;
    density += other.density;
    least_delay = std::min(least_delay, other.least_delay);
  }
};

}  // namespace warpkit::detail
