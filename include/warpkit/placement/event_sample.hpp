// One event of a run, as a placement is learnt from it.
#pragma once

#include <warpkit/model/ids.hpp>
#include <warpkit/model/time.hpp>

namespace warpkit::detail {

struct EventSample {
  Stamp time;
  LpId sender;
  LpId target;
  float cost;  ///< 1 for a light event, which costs about as much as a crossing
  std::uint32_t stretch = 0;
};

}  // namespace warpkit::detail
