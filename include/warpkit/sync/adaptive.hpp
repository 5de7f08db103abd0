// POSE's Adaptive strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 6.3). Each LP has its own window after GVT, and executes what it has in it
// as one multi-event. The window starts without limit. A rollback shrinks it to just include the
// straggler; each multi-event widens it by the LP's mean rollback distance. An LP that has wasted
// more than the speculative tolerance executes only its earliest events and does not widen.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include <warpkit/sync/multi_event.hpp>

namespace warpkit {

namespace detail {

/// Events executed and undone, the older ones fading.
struct Waste {
  static constexpr double tolerance = 0.1;

  double executed = 0;
  double undone = 0;

  [[nodiscard]] bool excessive() const { return undone > tolerance * executed; }

  void add(std::size_t events, double memory) {
    executed += static_cast<double>(events);
    if (executed < memory) return;
    executed /= 2;
    undone /= 2;
  }
};

class LpWindows {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr bool parks = true;

  struct PerLp {
    double window = std::numeric_limits<double>::infinity();
    double quantum = 0;
    Waste waste;
  };

  explicit LpWindows(const Setting& setting) : scale_(setting.scale) {}

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) const {
    lp.window = scale_.span(gvt_, straggler);
    const double distance = scale_.span(straggler, latest);
    lp.quantum = lp.quantum == 0 ? distance : (3 * lp.quantum + distance) / 4;
    lp.waste.undone += static_cast<double>(events);
  }

  void advance(const Progress& progress) { gvt_ = progress.gvt; }

 protected:
  /// `allowance(lp, per_lp, earliest_time)` is the most events that the LP may run in a row.
  std::size_t run(auto& desk, std::size_t batch, const auto& allowance) {
    std::size_t done = 0;
    while (done < batch && desk.deferred() < most_deferred) {
      desk.park(never, most_parked);
      const EventHeader* first = desk.first_parked();
      if (first == nullptr) break;
      const LpId id = first->target;
      const Stamp time = first->key.time;
      PerLp& lp = desk.state(id);
      const Stamp through = scale_.after(gvt_, lp.window);
      const std::size_t most = time <= through ? allowance(id, lp, time) : 0;
      if (most == 0) {
        desk.defer(*first);
        continue;
      }
      const bool punished = lp.waste.excessive();
      const std::size_t ran =
          run_multi_event(desk, id, punished ? time : through, never, std::min(most, batch - done));
      if (!punished) lp.window += lp.quantum;
      lp.waste.add(ran, 128);
      done += ran;
    }
    return done;
  }

  [[nodiscard]] Stamp gvt() const { return gvt_; }

 private:
  /// With this many events outside their windows, the worker waits for GVT.
  static constexpr std::size_t most_deferred = 64;

  TimeScale scale_;
  Stamp gvt_ = 0;
};

}  // namespace detail

namespace sync {

struct Adaptive : detail::LpWindows {
  static constexpr std::string_view name = "sync::Adaptive";
  using LpWindows::LpWindows;

  std::size_t execute(auto& desk, std::size_t batch) {
    return run(desk, batch,
               [&](LpId /*id*/, const PerLp& /*lp*/, Stamp /*time*/) { return batch; });
  }
};

}  // namespace sync
}  // namespace warpkit
