// A window of constant width that starts at GVT.
#pragma once

#include <algorithm>

#include <warpkit/sync/policy.hpp>

namespace warpkit::detail {

/// The width is `Options::window`. Without one it is measured, once: the time that the worker's
/// first events span.
class FixedWindow {
 public:
  explicit FixedWindow(const Setting& setting)
      : scale_(setting.scale), width_(setting.options.window) {}

  [[nodiscard]] Stamp through() const { return width_ > 0 ? scale_.after(gvt_, width_) : never; }

  /// Limits a batch while the width is not known, so that a GVT round comes to set it.
  [[nodiscard]] std::size_t allow(std::size_t batch) const {
    return width_ > 0 ? batch : std::min(batch, sample_);
  }

  void executed(std::size_t count) { sample_ -= std::min(sample_, count); }

  void advance(const Progress& progress) {
    gvt_ = progress.gvt;
    if (width_ > 0) return;
    if (progress.counters.executed_events == 0)
      first_ = progress.next == never ? gvt_ : progress.next;
    if (sample_ > 0) return;
    width_ = scale_.span(first_, progress.front);
    sample_ = sample;
  }

 private:
  static constexpr std::size_t sample = 256;

  TimeScale scale_;
  double width_;
  Stamp gvt_ = 0;
  Stamp first_ = 0;
  std::size_t sample_ = sample;
};

}  // namespace warpkit::detail
