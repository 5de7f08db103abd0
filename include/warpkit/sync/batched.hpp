// POSE's Batched Optimistic strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete
// Event Simulation", section 6.1.2): unthrottled, and the LP with the earliest event executes all
// that it has at that time as one multi-event.
#pragma once

#include <warpkit/sync/multi_event.hpp>

namespace warpkit::detail {

struct BatchedRule {
  static Grant grant(auto /*type*/, auto& /*lp*/, Stamp time, const auto& /*bytes*/) {
    return {time, any_number};
  }
  static void ran(auto /*type*/, auto& /*lp*/, std::size_t /*events*/) {}
  static Stamp opens(auto /*type*/, auto& /*lp*/, Stamp /*time*/) { return 0; }
};

}  // namespace warpkit::detail

namespace warpkit::sync {

/// As Optimistic, but an LP executes all of its events of one timestamp in a row.
struct Batched {
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Batched";
  static constexpr bool parks = true;

  explicit Batched(const Setting& /*setting*/) {}

  static std::size_t execute(auto& desk, std::size_t batch) {
    detail::BatchedRule rule;
    return desk.take_turns(rule, never, detail::automatic_park_limit, batch);
  }

  void advance(const Progress& /*progress*/) {}
};

}  // namespace warpkit::sync
