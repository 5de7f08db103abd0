// What the engine gives the workers for a part of a run.
#pragma once

#include <cstdint>

#include <warpkit/balance/plan.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/reporting.hpp>
#include <warpkit/runtime/budget.hpp>
#include <warpkit/runtime/outputs.hpp>

namespace warpkit::detail {

/// A part of a run, between two pauses, in which the same workers are active.
struct RunSegment {
  Run run;
  std::uint32_t active;  ///< the first so many workers of each rank
  Report dormant;        ///< the totals of this rank's others
  Director* director;    ///< null if the run never pauses
  Outputs* outputs;
  UniquePtr<AnyGvt> (*make_gvt)(Setting&);
};

}  // namespace warpkit::detail
