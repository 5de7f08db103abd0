// Time Warp in order, within a fixed window after GVT. It is sync::Throttled without multi-events.
#pragma once

#include <warpkit/sync/fixed_window.hpp>

namespace warpkit::sync {

/// Time Warp that runs at most Options::window ahead of GVT; with 0, that width is measured.
class Window {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Window";

  explicit Window(const Setting& setting) : window_(setting) {}

  std::size_t execute(auto& desk, std::size_t batch) {
    window_.begin(desk);
    const std::size_t done = desk.run(window_.through(), window_.allow(batch));
    window_.executed(done);
    return done;
  }

  void advance(const Progress& progress) { window_.advance(progress); }

 private:
  detail::FixedWindow window_;
};

}  // namespace warpkit::sync
