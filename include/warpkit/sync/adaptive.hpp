// POSE's Adaptive strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 6.3). Each LP has its own window after GVT, and executes what it has in it
// as one multi-event. The window starts without limit. A rollback shrinks it to just include the
// straggler; each multi-event widens it by the mean offset of the LP's rollbacks from GVT. An LP
// that has wasted more than the speculative tolerance has its window cut to that mean, and executes
// only its earliest events.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include <warpkit/sync/multi_event.hpp>

namespace warpkit::detail {

/// Counts of events executed and undone. Both are halved now and then, so recent ones weigh most.
struct Waste {
  static constexpr float tolerance = 0.1F;

  float executed = 0;
  float undone = 0;

  /// How many more events could turn out useless before the tolerance is used up.
  [[nodiscard]] float slack() const { return tolerance * executed - undone; }

  void add(std::size_t events, float memory) {
    executed += static_cast<float>(static_cast<std::int64_t>(events));
    if (executed < memory) return;
    executed /= 2;
    undone /= 2;
  }
};

class AdaptiveRule {
 public:
  struct PerLp {
    double window = std::numeric_limits<double>::infinity();
    double offset = 0;  ///< the mean distance of its rollbacks from GVT
    Waste waste;
  };

  explicit AdaptiveRule(const Setting& setting) : scale_(setting.scale) {}

  [[nodiscard]] Stamp gvt() const { return gvt_; }
  void advance(const Progress& progress) { gvt_ = progress.gvt; }

  [[nodiscard]] Grant grant(auto /*type*/, const PerLp& lp, Stamp time,
                            const auto& /*bytes*/) const {
    const Stamp through = scale_.after(gvt_, lp.window);
    return {lp.waste.slack() < 0 ? std::min(time, through) : through, any_number};
  }

  static void ran(auto /*type*/, PerLp& lp, std::size_t events) {
    if (lp.waste.slack() >= 0) lp.window += lp.offset;
    lp.waste.add(events, 128);
  }

  [[nodiscard]] Stamp opens(auto /*type*/, const PerLp& lp, Stamp time) const {
    return window_reaches(scale_, lp.window, time);
  }

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) const {
    lp.window = scale_.span(gvt_, straggler);
    // A straggler at GVT has no offset, and a window could never grow by that.
    const double offset = lp.window > 0 ? lp.window : scale_.span(straggler, latest);
    lp.offset = lp.offset == 0 ? offset : (3 * lp.offset + offset) / 4;
    lp.waste.undone += static_cast<float>(events);
    if (lp.waste.slack() < 0) lp.window = std::min(lp.window, lp.offset);
  }

 private:
  TimeScale scale_;
  Stamp gvt_ = 0;
};

}  // namespace warpkit::detail

namespace warpkit::sync {

/// Gives each LP a window after GVT that its rollbacks shrink and its progress widens.
class Adaptive {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Adaptive";
  static constexpr bool parks = true;
  using PerLp = detail::AdaptiveRule::PerLp;

  explicit Adaptive(const Setting& setting) : rule_(setting) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    return desk.take_turns(rule_, never, detail::automatic_park_limit, batch);
  }

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) const {
    rule_.rolled_back(lp, straggler, latest, events);
  }

  void advance(const Progress& progress) { rule_.advance(progress); }

 private:
  detail::AdaptiveRule rule_;
};

}  // namespace warpkit::sync
