// Whether a run is going in windows, and the changes into and out of them.
#pragma once

#include <cstdint>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/window/planner.hpp>
#include <warpkit/window/recovery_costs.hpp>
#include <warpkit/window/windows.hpp>

namespace warpkit::detail {

/// What has been learnt about a model's windows. It outlasts each change out of them.
struct WindowControl {
  WindowPlanner planner;
  RecoveryCosts costs;
};

class WindowMode {
 public:
  void set_rules(const WindowRules& rules) { control_.planner = WindowPlanner(rules); }

  [[nodiscard]] bool is_on() const { return driver_.get() != nullptr; }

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

  /// Collective. Begins the windows that were planned, which `make(control)` makes.
  [[gnu::cold]] void turn_on(Session& session,
                             FunctionRef<UniquePtr<Windows>(WindowControl&)> make) {
    control_.costs.guessed();
    session.together([&] { driver_ = make(control_); });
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
  Windows& driver() { return *driver_; }

 private:
  WindowControl control_;
  UniquePtr<Windows> driver_;
};

}  // namespace warpkit::detail
