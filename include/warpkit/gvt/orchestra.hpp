// ORCHESTRA (Tocci, "ORCHESTRA: An Asynchronous Non-Blocking Distributed GVT Algorithm"): two cuts
// among processes around a wait-free round among threads (Pellegrini and Quaglia, "Wait-Free Global
// Virtual Time Computation in Shared Memory TimeWarp Systems"). It always takes two reductions.
//
// First cut, phase A: a worker turns red and from then on tracks the earliest packet that it sends.
// The reduction tells each worker how many white packets other processes have sent it.
// Second cut, phase B: once those have come, it empties its inbox and reports.
//
// Packets within a process are not counted: one sent before its sender's phase A is in the inbox
// at any phase B, and one sent later is covered by the sender's own report.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::gvt {

class Orchestra {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::Orchestra";

  explicit Orchestra(const Setting& setting) : layout_(setting.layout), self_(setting.worker) {
    if (layout_.threads < layout_.workers) white_.sums.resize(layout_.workers);
  }

  [[nodiscard]] std::uint32_t colour() const { return colour_; }

  void sent(const Envelope& envelope) {
    earliest_red_ = std::min(earliest_red_, envelope.earliest);
    if (!layout_.same_process(self_, envelope.to)) ++white_.sums[envelope.to];
  }

  void received(const Envelope& envelope) {
    if (!layout_.same_process(self_, envelope.from)) --awaited_[envelope.colour];
  }

  std::optional<Report> poll(Port& port) {
    if (phase_ == Phase::idle && port.due()) {
      colour_ ^= 1U;
      earliest_red_ = detail::last_key;
      port.reduce(white_);
      std::fill(white_.sums.begin(), white_.sums.end(), 0);
      phase_ = Phase::first_cut;
    }
    std::int64_t& awaited = awaited_[colour_ ^ 1U];
    if (phase_ == Phase::first_cut) {
      const Tally* counts = port.reduced();
      if (counts == nullptr) return std::nullopt;
      if (!counts->sums.empty()) awaited += counts->sums[self_];
      port.receive();
      phase_ = Phase::waiting;
    }
    if (phase_ == Phase::waiting && awaited == 0) {
      minimum_.report = port.report();
      minimum_.report.earliest = std::min(minimum_.report.earliest, earliest_red_);
      port.reduce(minimum_);
      phase_ = Phase::second_cut;
    }
    const Tally* result = phase_ == Phase::second_cut ? port.reduced() : nullptr;
    if (result == nullptr) return std::nullopt;
    phase_ = Phase::idle;
    return result->report;
  }

 private:
  enum class Phase { idle, first_cut, waiting, second_cut };

  Layout layout_;
  WorkerId self_;
  Phase phase_ = Phase::idle;
  std::uint32_t colour_ = 0;  ///< this round's red is the next round's white
  std::array<std::int64_t, 2> awaited_{};
  Key earliest_red_ = detail::last_key;
  Tally white_;  ///< packets for other processes since the last first cut, by destination
  Tally minimum_;
};

}  // namespace warpkit::gvt
