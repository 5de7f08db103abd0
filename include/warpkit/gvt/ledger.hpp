// One worker's packets by receive time, for the GVT algorithms that count them that way.
//
// Workers report at different moments, so a packet may be counted as received and not yet as sent,
// and hide one that is travelling. But it then arrived after its receiver's previous report. Hence
// `close` lowers each report to the earliest packet received since the one before: below the least
// such bound, equal counts do mean that nothing is travelling.
//
// GVT may take long to reach a packet's time, and rollbacks can send any number meanwhile. So
// packets are coloured by generation. Once all of the last generation have arrived, its lines
// cancel out at every time; all workers drop them, and begin the next.
#pragma once

#include <algorithm>
#include <cstdint>

#include <warpkit/gvt/policy.hpp>

namespace warpkit::detail {

class Ledger {
 public:
  struct Line {
    Key due;
    std::int32_t balance;  ///< sent less received
    std::uint32_t colour;
  };

  [[nodiscard]] std::uint32_t colour() const { return colour_; }
  [[nodiscard]] std::size_t heap_bytes() const { return lines_.size() * sizeof(Line); }

  void sent(const Envelope& envelope) { note(envelope, 1); }

  void received(const Envelope& envelope) {
    note(envelope, -1);
    low_water_ = std::min(low_water_, envelope.earliest);
  }

  [[nodiscard]] const Vector<Line>& lines() const { return lines_; }

  /// Returns the balance of the last generation, for all workers to add up.
  std::int64_t close(Report& report) {
    report.earliest = std::min(report.earliest, low_water_);
    low_water_ = last_key;
    std::int64_t balance = 0;
    for (const Line& line : lines_) balance += is_old(line) ? line.balance : 0;
    return balance;
  }

  /// Every packet before the GVT has been both sent and received, so all workers drop it alike.
  /// `travelling` is the sum of what `close` returned.
  void forget(const Key& gvt, std::int64_t travelling) {
    lines_.erase_if(
        [&](const Line& line) { return line.due < gvt || (travelling == 0 && is_old(line)); });
    if (travelling == 0) ++colour_;
    shed_spare(lines_);
  }

  /// Gives up the memory that a burst of packets has left.
  static void shed_spare(Vector<Line>& lines) {
    if (lines.capacity() > 4 * lines.size() + 4096) lines = Vector<Line>(lines);
  }

 private:
  [[nodiscard]] bool is_old(const Line& line) const { return line.colour == colour_ - 1; }

  void note(const Envelope& envelope, std::int32_t change) {
    if (envelope.earliest.time != never)
      lines_.push_back({envelope.earliest, change, envelope.colour});
  }

  Vector<Line> lines_;
  std::uint32_t colour_ = 0;
  Key low_water_ = last_key;
};

}  // namespace warpkit::detail
