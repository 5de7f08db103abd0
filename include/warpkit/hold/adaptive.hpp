// Learns the cutoff that Mikida and Kale fix by hand ("An Adaptive Non-Blocking GVT Algorithm",
// section 5), from the offsets of the events that this worker recently sent and cancelled.
//
// Holding an event saves two messages if it is cancelled and costs some bookkeeping if it is not,
// so the cutoff is the offset beyond which holding gains most. An event is kept until it is within
// the cutoff. But if the worker's own lead over GVT is longer, that would make it a straggler, so
// all held events are released whenever GVT moves. Where no offset gains, the policy holds nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>

#include <warpkit/hold/policy.hpp>

namespace warpkit::hold {

/// Holds events beyond a cutoff that each worker learns from its own cancellations.
class Adaptive {
 public:
  static constexpr Axis axis = Axis::hold;
  static constexpr std::string_view name = "hold::Adaptive";

  explicit Adaptive(const Setting& setting)
      : scale_(setting.scale),
        break_even_(setting.layout.threads < setting.layout.workers ? 0.15 : 0.5) {}

  Stamp horizon(const Progress& progress) {
    const double lead = scale_.span(progress.previous_gvt, std::max(progress.gvt, progress.front));
    lead_ += (lead - lead_) / 8;
    const std::uint64_t sent =
        progress.counters.remote_events + progress.counters.annihilated_events;
    if (sent - learnt_at_ >= sends_per_update) {
      learnt_at_ = sent;
      learn(*progress.offsets);
    }
    return scale_.after(progress.gvt, cutoff_);
  }

  [[nodiscard]] bool releases_all(const Progress& progress) const {
    return cutoff_ < lead_ && progress.gvt > progress.previous_gvt;
  }

 private:
  static constexpr std::uint64_t sends_per_update = 256;

  void learn(const Offsets& totals) {
    cutoff_ = std::numeric_limits<double>::infinity();
    double gain = 0;
    double best = 0;
    for (std::size_t bin = Offsets::bins; bin-- > 0;) {
      gains_[bin] = 0.75 * gains_[bin] +
                    static_cast<double>(totals.cancelled[bin] - seen_.cancelled[bin]) -
                    break_even_ * static_cast<double>(totals.sent[bin] - seen_.sent[bin]);
      gain += gains_[bin];
      if (gain > best) {
        best = gain;
        cutoff_ = Offsets::lower_edge(bin);
      }
    }
    seen_ = totals;
  }

  TimeScale scale_;
  double break_even_;  ///< the share cancelled above which holding pays; messages between threads
                       ///< are cheap
  double lead_ = 0;
  double cutoff_ = std::numeric_limits<double>::infinity();
  std::uint64_t learnt_at_ = 0;
  Offsets seen_;
  std::array<double, Offsets::bins> gains_{};
};

}  // namespace warpkit::hold
