// Time Warp in order, within a fixed window after GVT. It is sync::Throttled without multi-events.
#pragma once

#include <algorithm>

#include <warpkit/sync/policy.hpp>

namespace warpkit::detail {

/// A window of constant width that starts at GVT.
///
/// The width is `Options::window`. Without one it is measured, once: the time that the worker's
/// first events span.
class FixedWindow {
 public:
  explicit FixedWindow(const Setting& setting)
      : scale_(setting.scale), width_(setting.options.window) {
    place(0);
  }

  [[nodiscard]] TimeScale scale() const { return scale_; }
  [[nodiscard]] double width() const { return width_; }
  [[nodiscard]] Stamp through() const { return through_; }

  /// Before each step's events.
  void begin(auto& desk) {
    if (first_ == never && desk.next() != nullptr) first_ = desk.next()->key.time;
  }

  /// Limits a batch while the width is not known, so that a GVT round comes to set it.
  [[nodiscard]] std::size_t allow(std::size_t batch) const {
    return width_ > 0 ? batch : std::min(batch, sample_);
  }

  void executed(std::size_t count) { sample_ -= std::min(sample_, count); }

  void advance(const Progress& progress) {
    if (width_ == 0 && sample_ == 0) {
      width_ = scale_.span(first_, progress.front);
      sample_ = sample;
    }
    place(progress.gvt);
  }

 private:
  static constexpr std::size_t sample = 256;

  void place(Stamp gvt) { through_ = width_ > 0 ? scale_.after(gvt, width_) : never; }

  TimeScale scale_;
  double width_;
  Stamp through_ = never;
  Stamp first_ = never;
  std::size_t sample_ = sample;
};

}  // namespace warpkit::detail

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
