// The phase-based GVT (Mattern, "Efficient Algorithms for Distributed Snapshots and Global Virtual
// Time Approximation", with reductions as in Mikida and Kale). Execution never stops.
//
// A round starts as each worker changes the colour of its packets. Reductions repeat until every
// packet of the old colour has arrived. Whatever still travels then has the new colour, so the
// least of the workers' keys and of the packets that they sent in the new colour bounds them all.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::gvt {

/// Repeats reductions until the packets sent before a cut have arrived. The workers do not stop.
class Mattern {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::Mattern";

  explicit Mattern(const Setting& /*setting*/) {}

  [[nodiscard]] std::uint32_t colour() const { return colour_; }

  void sent(const Envelope& envelope) {
    ++balance_[colour_];
    earliest_sent_ = std::min(earliest_sent_, envelope.earliest);
  }

  void received(const Envelope& envelope) { --balance_[envelope.colour]; }

  std::optional<Report> poll(Port& port) {
    if (phase_ == Phase::idle) {
      if (!port.due()) return std::nullopt;
      colour_ ^= 1U;
      earliest_sent_ = detail::last_key;
      count_old(port);
    } else if (const Tally* result = port.reduced()) {
      if (phase_ == Phase::minimum) {
        phase_ = Phase::idle;
        return result->report;
      }
      if (result->sums[0] != 0) {
        count_old(port);
      } else {
        tally_.reset();
        tally_.report = port.report();
        tally_.report.earliest = std::min(tally_.report.earliest, earliest_sent_);
        port.reduce(tally_);
        phase_ = Phase::minimum;
      }
    }
    return std::nullopt;
  }

 private:
  enum class Phase { idle, counting, minimum };

  void count_old(Port& port) {
    tally_.reset();
    tally_.sums.push_back(balance_[colour_ ^ 1U]);
    port.reduce(tally_);
    phase_ = Phase::counting;
  }

  Phase phase_ = Phase::idle;
  std::uint32_t colour_ = 0;
  std::array<std::int64_t, 2> balance_{};  ///< sent less received, by colour
  Key earliest_sent_ = detail::last_key;
  Tally tally_;
};

}  // namespace warpkit::gvt
