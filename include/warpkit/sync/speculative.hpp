// POSE's Speculative strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", chapter 6): the LP with the earliest event executes all that it has within a fixed
// window after GVT as one multi-event.
#pragma once

#include <warpkit/sync/fixed_window.hpp>
#include <warpkit/sync/multi_event.hpp>

namespace warpkit::sync {

class Speculative {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Speculative";
  static constexpr bool parks = true;

  explicit Speculative(const Setting& setting) : window_(setting) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    const Stamp through = window_.through();
    batch = window_.allow(batch);
    std::size_t done = 0;
    if (through == never) done = desk.run(never, batch);  // in order, to measure the window
    desk.park(through, detail::most_parked);
    while (done < batch) {
      const EventHeader* first = desk.first_parked();
      if (first == nullptr || first->key.time > through) break;
      done += detail::run_multi_event(desk, first->target, through, through, batch - done);
    }
    window_.executed(done);
    return done;
  }

  void advance(const Progress& progress) { window_.advance(progress); }

 private:
  detail::FixedWindow window_;
};

}  // namespace warpkit::sync
