// The cancellation axis: when the sends of an undone event are cancelled.
#pragma once

#include <warpkit/policy/setting.hpp>

namespace warpkit::cancellation {

/// The default: cancels an undone event's sends at once (Jefferson, "Virtual Time").
struct Aggressive {
  static constexpr Axis axis = Axis::cancellation;
  static constexpr std::string_view name = "cancellation::Aggressive";
};

/// Cancels a send only if the LP, run again, does not make the same one (Wilmarth, "POSE: Scalable
/// General-Purpose Parallel Discrete Event Simulation", section 4.3.4). The worker's SentEvents
/// does this.
struct Lazy {
  static constexpr Axis axis = Axis::cancellation;
  static constexpr std::string_view name = "cancellation::Lazy";
};

}  // namespace warpkit::cancellation
