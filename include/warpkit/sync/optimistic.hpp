// Time Warp with no throttle (Jefferson, "Virtual Time"; POSE's Optimistic strategy): a worker
// always executes its earliest event. Only the memory budget holds it back.
#pragma once

#include <warpkit/sync/policy.hpp>

namespace warpkit::sync {

/// Time Warp in which only the memory budget limits how far a worker runs ahead of GVT.
struct Optimistic {
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Optimistic";

  explicit Optimistic(const Setting& /*setting*/) {}
  static std::size_t execute(auto& desk, std::size_t batch) { return desk.run(never, batch); }
  void advance(const Progress& /*progress*/) {}
};

}  // namespace warpkit::sync
