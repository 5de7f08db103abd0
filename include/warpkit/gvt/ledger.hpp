// One worker's packets by receive time, for the GVT algorithms that count them that way.
//
// Workers report at different moments, so a packet may be counted as received and not yet as sent,
// and hide one that is travelling. But it then arrived after its receiver's previous report. Hence
// `close` lowers each report to the earliest packet received since the one before: below the least
// such bound, equal counts do mean that nothing is travelling.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::detail {

class Ledger {
 public:
  struct Line {
    Key due;
    std::int64_t balance;  ///< sent less received
  };

  void sent(const Envelope& envelope) { note(envelope, 1); }

  void received(const Envelope& envelope) {
    note(envelope, -1);
    low_water_ = std::min(low_water_, envelope.earliest);
  }

  [[nodiscard]] const std::vector<Line>& lines() const { return lines_; }

  void close(Report& report) {
    report.earliest = std::min(report.earliest, low_water_);
    low_water_ = last_key;
  }

  /// Every packet before the GVT has been both sent and received, so all workers drop it alike.
  void forget_before(const Key& gvt) {
    std::erase_if(lines_, [&](const Line& line) { return line.due < gvt; });
  }

 private:
  void note(const Envelope& envelope, std::int64_t change) {
    if (envelope.earliest.time != never) lines_.push_back({envelope.earliest, change});
  }

  std::vector<Line> lines_;
  Key low_water_ = last_key;
};

}  // namespace warpkit::detail
