// ORCHESTRA (Tocci, "ORCHESTRA: An Asynchronous Non-Blocking Distributed GVT Algorithm"): two cuts
// among processes around a wait-free round among threads (Pellegrini and Quaglia, "Wait-Free Global
// Virtual Time Computation in Shared Memory TimeWarp Systems"). It always takes two reductions.
//
// First cut, phase A: a worker turns red and from then on tracks the earliest packet that it sends.
// The reduction tells each process how many white packets the others have sent it.
// Second cut, phase B: once its workers have received those between them, each reports.
//
// Packets within a process are not counted: one sent before its sender's phase A is in the inbox
// at any phase B, and one sent later is covered by the sender's own report.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::gvt {

/// Finds GVT in exactly two reductions, without stopping the workers.
class Orchestra {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::Orchestra";

  explicit Orchestra(const Setting& setting)
      : layout_(setting.layout),
        self_(setting.worker),
        commons_(layout_.threads > 1 ? setting.commons : nullptr) {
    if (layout_.threads < layout_.workers) white_.sums.resize(layout_.workers / layout_.threads);
  }

  [[nodiscard]] std::uint32_t colour() const { return colour_; }

  void sent(const Envelope& envelope) {
    earliest_red_ = std::min(earliest_red_, envelope.earliest);
    if (!layout_.same_process(self_, envelope.to)) ++white_.sums[envelope.to / layout_.threads];
  }

  void received(const Envelope& envelope) {
    if (layout_.same_process(self_, envelope.from)) return;
    if (commons_ != nullptr) {
      // Relaxed: this worker's own report covers the packet, and the reduction orders that.
      commons_->arrived[envelope.colour].fetch_add(1, std::memory_order_relaxed);
    } else {
      --awaited_[envelope.colour];
    }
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
      if (!counts->sums.empty()) awaited += counts->sums[self_ / layout_.threads];
      port.receive();
      phase_ = Phase::waiting;
    }
    if (phase_ == Phase::waiting && awaited == arrived_in_common()) {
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

  [[nodiscard]] std::int64_t arrived_in_common() const {
    return commons_ != nullptr ? commons_->arrived[colour_ ^ 1U].load(std::memory_order_relaxed)
                               : 0;
  }

  Layout layout_;
  WorkerId self_;
  detail::Commons* commons_;  ///< null if this worker is its process's only one
  Phase phase_ = Phase::idle;
  std::uint32_t colour_ = 0;  ///< this round's red is the next round's white
  std::array<std::int64_t, 2> awaited_{};
  Key earliest_red_ = detail::last_key;
  Tally white_;  ///< packets for other processes since the last first cut, by process
  Tally minimum_;
};

}  // namespace warpkit::gvt
