// The time before which nothing can still arrive, for a model that promises a least delay
// (Jefferson and Barnes, "Virtual Time III"). It rides on any GVT policy's reports.
//
// Whatever is sent after a worker's report comes from an event at GVT or later, and so is due at
// GVT plus the least delay or later. That leaves the packets sent before. Those of the present
// generation are bounded by their times. Those of the last are counted; once all have arrived, the
// bound holds, and the next generation begins.
#pragma once

#include <algorithm>
#include <array>

#include <warpkit/policy/setting.hpp>
#include <warpkit/transport/outbox.hpp>

namespace warpkit::detail {

class Horizon {
 public:
  Horizon(TimeScale scale, double least_delay) : scale_(scale), least_delay_(least_delay) {}

  [[nodiscard]] bool promised() const { return least_delay_ > 0; }
  [[nodiscard]] Stamp safe_before() const { return safe_before_; }

  void stamp(Envelope& envelope) const {
    envelope.topic = (envelope.topic & ~odd_generation) | (odd_ ? odd_generation : 0);
  }

  void sent(const Envelope& envelope) {
    ++balance_[odd_ ? 1 : 0];
    earliest_sent_ = std::min(earliest_sent_, envelope.earliest.time);
  }

  void received(const Envelope& envelope) {
    --balance_[(envelope.topic & odd_generation) != 0 ? 1 : 0];
  }

  /// `unsent` is the earliest event that has yet to leave this worker.
  void add_to(Report& mine, const Key& unsent) const {
    mine.travelling = balance_[odd_ ? 0 : 1];
    mine.arrival = std::min(earliest_sent_, unsent.time);
  }

  /// After each GVT round. The horizon stops at `end`, and at a stop that is known.
  void advance(const Report& all, const Key& gvt, Stamp end) {
    if (!promised() || all.travelling != 0) return;
    safe_before_ = std::max(safe_before_, std::min({scale_.after(gvt.time, least_delay_),
                                                    all.arrival, all.halt.time, end, never - 1}));
    // A packet sent since the report is of the last generation now, and will be counted.
    odd_ = !odd_;
    earliest_sent_ = never;
  }

 private:
  TimeScale scale_;
  double least_delay_;
  Stamp safe_before_ = 0;
  Stamp earliest_sent_ = never;            ///< in the present generation
  std::array<std::int64_t, 2> balance_{};  ///< sent less received, by parity
  bool odd_ = false;
};

}  // namespace warpkit::detail
