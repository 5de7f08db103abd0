// POSE's Batched Optimistic strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete
// Event Simulation", chapter 6): unthrottled, and the LP with the earliest event executes all that
// it has at that time as one multi-event.
#pragma once

#include <warpkit/sync/multi_event.hpp>

namespace warpkit::sync {

struct Batched {
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Batched";
  static constexpr bool parks = true;

  explicit Batched(const Setting& /*setting*/) {}

  static std::size_t execute(auto& desk, std::size_t batch) {
    std::size_t done = 0;
    while (done < batch && desk.next() != nullptr) {
      const EventHeader first = *desk.next();
      desk.park(first.key.time, detail::most_parked);
      done +=
          detail::run_multi_event(desk, first.target, first.key.time, first.key.time, batch - done);
    }
    return done;
  }

  void advance(const Progress& /*progress*/) {}
};

}  // namespace warpkit::sync
