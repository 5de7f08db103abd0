// The blocking GVT (Mikida and Kale, "An Adaptive Non-Blocking GVT Algorithm"). Workers stop
// executing and repeat a reduction of packets sent less packets received until it gives 0; a last
// reduction takes the least pending key, which is then the exact GVT.
//
// No worker receives while its count is in a reduction, so the counts hold at one common moment.
//
// `Overlapped` is the variant of the Charades simulator (Mikida): workers note their least key when
// the network is empty, and execute again while the last reduction runs.
#pragma once

#include <cstdint>
#include <optional>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::detail {

template <bool Overlap>
class BlockingGvt {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr bool exact = !Overlap;

  explicit BlockingGvt(const Setting& /*setting*/) {}

  [[nodiscard]] static std::uint32_t colour() { return 0; }
  void sent(const Envelope& /*envelope*/) { ++balance_; }
  void received(const Envelope& /*envelope*/) { --balance_; }

  [[nodiscard]] bool paused() const {
    return phase_ == Phase::counting || (phase_ == Phase::last && !Overlap);
  }

  std::optional<Report> poll(gvt::Port& port) {
    if (phase_ == Phase::running) {
      if (port.due()) count(port);
    } else if (const Tally* result = port.reduced()) {
      if (phase_ == Phase::last) {
        phase_ = Phase::running;
        return result->report;
      }
      if (result->sums[0] != 0) {
        count(port);
      } else {
        tally_.reset();
        tally_.report = port.report();
        port.reduce(tally_);
        phase_ = Phase::last;
      }
    }
    return std::nullopt;
  }

 private:
  enum class Phase { running, counting, last };

  void count(gvt::Port& port) {
    port.receive();
    const auto unsent = static_cast<std::int64_t>(port.flush());
    tally_.reset();
    tally_.sums.push_back(balance_ + unsent);
    port.reduce(tally_);
    phase_ = Phase::counting;
  }

  Phase phase_ = Phase::running;
  std::int64_t balance_ = 0;
  Tally tally_;
};

}  // namespace warpkit::detail

namespace warpkit::gvt {

/// Stops all workers until no packet is travelling, and finds the exact GVT.
struct Blocking : detail::BlockingGvt<false> {
  static constexpr std::string_view name = "gvt::Blocking";
  using BlockingGvt::BlockingGvt;
};

/// As Blocking, but the workers execute again during the last reduction.
struct Overlapped : detail::BlockingGvt<true> {
  static constexpr std::string_view name = "gvt::Overlapped";
  using BlockingGvt::BlockingGvt;
};

}  // namespace warpkit::gvt
