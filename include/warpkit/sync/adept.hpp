// POSE's Adept strategy (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 6.4): the windows of sync::Adaptive, with two more controls, each on both
// the LP and the worker. The speculative tolerance limits the number of events in a multi-event;
// and whoever holds much checkpointed state waits for the next fossil collection.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/sync/adaptive.hpp>

namespace warpkit::detail {

class AdeptRule : public AdaptiveRule {
 public:
  explicit AdeptRule(const Setting& setting)
      : AdaptiveRule(setting),
        worker_bytes_(std::min(setting.memory / 8 / setting.layout.threads, most_bytes)) {}

  /// Call before each step's turns, with the bytes in all of the worker's checkpoints.
  void weigh(std::size_t bytes) { held_ = bytes; }
  [[nodiscard]] bool is_full() const { return held_ > worker_bytes_; }

  /// Call after those turns, with the number of events executed.
  void count(std::size_t events) { waste_.add(events, 8192); }

  [[nodiscard]] Grant grant(auto type, const PerLp& lp, Stamp time, const auto& bytes) const {
    const std::size_t share = worker_bytes_ / 16;
    if (held_ > share && time > gvt() && (is_full() || bytes() > share)) return {};
    const float slack = std::max(0.0F, std::min(lp.waste.slack(), waste_.slack()));
    return {AdaptiveRule::grant(type, lp, time, bytes).through,
            static_cast<std::size_t>(1 + static_cast<std::int64_t>(slack))};
  }

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) {
    AdaptiveRule::rolled_back(lp, straggler, latest, events);
    waste_.undone += static_cast<float>(events);
  }

 private:
  static constexpr std::size_t most_bytes = std::size_t{16} << 20U;

  std::size_t worker_bytes_;
  std::size_t held_ = 0;
  Waste waste_;
};

}  // namespace warpkit::detail

namespace warpkit::sync {

/// As Adaptive, with limits on the length of a multi-event and on the memory in checkpoints.
class Adept {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Adept";
  static constexpr bool parks = true;
  using PerLp = detail::AdaptiveRule::PerLp;

  explicit Adept(const Setting& setting) : rule_(setting) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    rule_.weigh(desk.uncommitted_bytes());
    if (rule_.is_full()) return 0;
    const std::uint64_t before = desk.executed();
    const std::size_t done = desk.take_turns(rule_, never, detail::automatic_park_limit, batch);
    rule_.count(desk.executed() - before);
    return done;
  }

  void rolled_back(PerLp& lp, Stamp straggler, Stamp latest, std::size_t events) {
    rule_.rolled_back(lp, straggler, latest, events);
  }

  void advance(const Progress& progress) { rule_.advance(progress); }

 private:
  detail::AdeptRule rule_;
};

}  // namespace warpkit::sync
