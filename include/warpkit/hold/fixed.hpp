// Two policies that hold events more than a constant cutoff ahead of GVT (Mikida and Kale, "An
// Adaptive Non-Blocking GVT Algorithm", section 5). They differ in when they release them. The
// cutoff is `Options::hold_cutoff`. Without one it is measured, once: eight times GVT's mean step
// over its first advances.
#pragma once

#include <warpkit/hold/policy.hpp>

namespace warpkit::hold {

/// Keeps an event until it is within the cutoff. That saves more messages than `Fixed`, but with a
/// cutoff below the workers' lead over GVT, every event arrives as a straggler.
class UntilDue {
 public:
  static constexpr Axis axis = Axis::hold;
  static constexpr std::string_view name = "hold::UntilDue";

  explicit UntilDue(const Setting& setting)
      : scale_(setting.scale), cutoff_(setting.options.hold_cutoff) {}

  Stamp horizon(const Progress& progress) {
    if (cutoff_ == 0 && progress.gvt > progress.previous_gvt) {
      ++advances_;
      if (advances_ == 24) start_ = progress.gvt;
      if (advances_ == 32) cutoff_ = scale_.span(start_, progress.gvt);
    }
    return cutoff_ > 0 ? scale_.after(progress.gvt, cutoff_) : never;
  }

 private:
  TimeScale scale_;
  double cutoff_;
  unsigned advances_ = 0;
  Stamp start_ = 0;
};

/// The paper's policy: releases all held events whenever GVT moves, since most anti-events follow
/// their event before then.
class Fixed : public UntilDue {
 public:
  static constexpr std::string_view name = "hold::Fixed";

  explicit Fixed(const Setting& setting) : UntilDue(setting) {}

  static bool releases_all(const Progress& progress) {
    return progress.gvt > progress.previous_gvt;
  }
};

}  // namespace warpkit::hold
