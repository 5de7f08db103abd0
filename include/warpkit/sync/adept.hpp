// POSE's Adept strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 6.4): the windows of sync::Adaptive, with two more controls, each on both
// the LP and the worker. The speculative tolerance limits the number of events in a multi-event;
// and whoever holds much checkpointed state waits for the next fossil collection.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include <warpkit/sync/adaptive.hpp>

namespace warpkit::sync {

class Adept : public detail::LpWindows {
 public:
  static constexpr std::string_view name = "sync::Adept";

  explicit Adept(const Setting& setting)
      : LpWindows(setting),
        worker_bytes_(std::min(setting.memory / 8 / setting.layout.threads, most_bytes)) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    if (desk.uncommitted_bytes() > worker_bytes_) return 0;
    const std::size_t done =
        run(desk, batch, [&](LpId id, const PerLp& lp, Stamp time) -> std::size_t {
          if (time > gvt() && desk.uncommitted_bytes(id) > worker_bytes_ / 16) return 0;
          return std::min(affordable(lp.waste), affordable(waste_));
        });
    waste_.add(done, 8192);
    return done;
  }

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) {
    LpWindows::rolled_back(lp, straggler, latest, events);
    waste_.undone += static_cast<double>(events);
  }

 private:
  static constexpr std::size_t most_bytes = std::size_t{1} << 20U;

  /// How many more events could turn out useless before the tolerance is used up; one at least.
  static std::size_t affordable(const detail::Waste& waste) {
    return 1 + static_cast<std::size_t>(
                   std::max(0.0, detail::Waste::tolerance * waste.executed - waste.undone));
  }

  std::size_t worker_bytes_;
  detail::Waste waste_;
};

}  // namespace warpkit::sync
