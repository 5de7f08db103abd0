// A GVT for many processes: one reduction a round, of a constant size. It is Mattern's two cuts
// ("Efficient Algorithms for Distributed Snapshots and Global Virtual Time Approximation") with the
// rounds overlapped, so that each reduction is the second cut of one and the first of the next.
//
// Packets are coloured by generation. As a worker contributes, it closes the open generation, whose
// packets it bounds by their times. It counts those of the generation before, which have had a
// whole reduction's time to arrive. If the counts balance, every packet is in some report. If not,
// the same generation is counted again.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::gvt {

/// For many processes: overlaps rounds, so that each usually takes one reduction of constant size.
class Pipelined {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::Pipelined";

  explicit Pipelined(const Setting& /*setting*/) {}

  [[nodiscard]] std::uint32_t colour() const { return open_; }

  void sent(const Envelope& envelope) {
    ++balance_[open_];
    earliest_open_ = std::min(earliest_open_, envelope.earliest);
  }

  void received(const Envelope& envelope) { --balance_[envelope.colour]; }

  std::optional<Report> poll(Port& port) {
    if (!reducing_ && (!balanced_ || port.due())) contribute(port);
    const Tally* result = reducing_ ? port.reduced() : nullptr;
    if (result == nullptr) return std::nullopt;
    reducing_ = false;
    balanced_ = result->sums[0] == 0;
    if (!balanced_) return std::nullopt;
    return result->report;
  }

 private:
  void contribute(Port& port) {
    if (balanced_) {
      open_ = (open_ + 1) % 3;
      earliest_closed_ = std::exchange(earliest_open_, detail::last_key);
    }
    tally_.report = port.report();
    tally_.report.earliest = std::min({tally_.report.earliest, earliest_closed_, earliest_open_});
    tally_.sums.assign(1, balance_[(open_ + 1) % 3]);
    port.reduce(tally_);
    reducing_ = true;
  }

  std::uint32_t open_ = 0;
  std::array<std::int64_t, 3> balance_{};  ///< sent less received, by colour
  Key earliest_open_ = detail::last_key;
  Key earliest_closed_ = detail::last_key;
  bool reducing_ = false;
  bool balanced_ = true;
  Tally tally_;
};

}  // namespace warpkit::gvt
