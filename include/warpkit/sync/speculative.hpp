// POSE's strategies with a fixed window after GVT (Wilmarth, "POSE: Scalable General-Purpose
// Parallel Discrete Event Simulation", sections 6.1.3 and 6.2). Within it, the LP with the earliest
// event executes as one multi-event all that it has at that time (Throttled Optimistic), or all
// that it has in the window (Speculative).
#pragma once

#include <warpkit/sync/multi_event.hpp>
#include <warpkit/sync/window.hpp>

namespace warpkit::detail {

template <bool WholeWindow>
struct WindowRule {
  /// While the width is being measured, events run in order.
  [[nodiscard]] Grant grant(auto /*type*/, auto& /*lp*/, Stamp time, const auto& /*bytes*/) const {
    const Stamp end = window->through();
    return {WholeWindow && end != never ? end : std::min(time, end), any_number};
  }
  static void ran(auto /*type*/, auto& /*lp*/, std::size_t /*events*/) {}
  [[nodiscard]] Stamp opens(auto /*type*/, auto& /*lp*/, Stamp time) const {
    return window_reaches(window->scale(), window->width(), time);
  }

  const FixedWindow* window;
};

template <bool WholeWindow>
class WindowedTurns {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr bool parks = true;

  explicit WindowedTurns(const Setting& setting) : window_(setting) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    window_.begin(desk);
    WindowRule<WholeWindow> rule{&window_};
    const std::size_t done =
        desk.take_turns(rule, window_.through(),
                        WholeWindow && window_.width() > 0 ? most_parked : automatic_park_limit,
                        window_.allow(batch));
    window_.executed(done);
    return done;
  }

  void advance(const Progress& progress) { window_.advance(progress); }

 private:
  FixedWindow window_;
};

}  // namespace warpkit::detail

namespace warpkit::sync {

/// Within Options::window after GVT, an LP executes all of its events of one timestamp in a row.
struct Throttled : detail::WindowedTurns<false> {
  static constexpr std::string_view name = "sync::Throttled";
  explicit Throttled(const Setting& setting) : WindowedTurns(setting) {}
};

/// An LP executes in a row all of its events that lie within Options::window after GVT.
class Speculative : public detail::WindowedTurns<true> {
 public:
  static constexpr std::string_view name = "sync::Speculative";
  explicit Speculative(const Setting& setting) : WindowedTurns(setting) {}
};

}  // namespace warpkit::sync
