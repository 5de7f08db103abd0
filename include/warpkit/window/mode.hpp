// Whether a run is going in windows, and the changes into and out of them. An engine whose policies
// have no windows gets the version that is never on.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include <warpkit/window/driver.hpp>

namespace warpkit::detail {

template <class Kernel, bool = Kernel::Config::windows>
class WindowMode {
 public:
  void set_rules(const WindowRules& rules) { control_.planner = WindowPlanner(rules); }

  [[nodiscard]] bool is_on() const { return driver_.has_value(); }

  /// Judges from the survey of one worker, in the windows' favour: the others may have twice as
  /// many events, and no shorter delay.
  [[nodiscard, gnu::cold]] bool may_pay(const Survey& own, std::uint32_t workers) const {
    const Survey best{own.events * 2 * workers, own.density * 2 * workers,
                      ShortestDelays(own.delays.least())};
    return best.density == 0 || WindowPlanner(control_.planner).begin(best, workers);
  }

  /// Collective. Plans windows for so many workers, and says whether they pay. `survey` is this
  /// rank's, and is needed only while windows are off.
  [[gnu::cold]] bool plan(Session& session, const Survey& survey, std::uint32_t workers) {
    if (!is_on()) return control_.planner.begin(session.combine(survey), workers);
    control_.planner.set_active(workers);
    return control_.planner.pays();
  }

  /// Collective. Begins the windows that were planned, on the `kernels` that are at work.
  [[gnu::cold]] void turn_on(Session& session, std::span<const std::unique_ptr<Kernel>> kernels,
                             std::span<Budget> budgets, const PartitionMap& partition,
                             Outputs& outputs) {
    control_.failures.guessed();
    session.together(
        [&] { driver_.emplace(session, kernels, budgets, partition, outputs, control_); });
  }

  /// Collective.
  void turn_off(Session& session) {
    return_events(session);
    driver_.reset();
  }

  /// Collective. Gives the pending events back to the kernels, until the next segment.
  void return_events(Session& session) {
    if (driver_) session.together([&] { driver_->return_events(); });
  }

  /// The host has changed the state.
  void outdate_copy() {
    if (driver_) driver_->outdate_copy();
  }

  /// The events that a window worker holds in place of its kernel.
  [[nodiscard]] std::size_t pending(std::size_t index) const {
    return driver_ ? driver_->pending(index) : 0;
  }

  /// Only while windows are on.
  WindowDriver<Kernel>& driver() { return *driver_; }

 private:
  WindowControl control_;
  std::optional<WindowDriver<Kernel>> driver_;
};

template <class Kernel>
class WindowMode<Kernel, false> {
 public:
  static void set_rules(const WindowRules& /*rules*/) {}
  static bool is_on() { return false; }
  static bool may_pay(const Survey& /*survey*/, std::uint32_t /*workers*/) { return false; }
  static bool plan(Session& /*session*/, const Survey& /*survey*/, std::uint32_t /*workers*/) {
    return false;
  }
  static void turn_on(const auto&... /*arguments*/) {}
  static void turn_off(Session& /*session*/) {}
  static void return_events(Session& /*session*/) {}
  static void outdate_copy() {}
  static std::size_t pending(std::size_t /*index*/) { return 0; }
};

}  // namespace warpkit::detail
