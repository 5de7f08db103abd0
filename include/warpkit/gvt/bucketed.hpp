// The adaptive bucketed GVT (Mikida and Kale, "An Adaptive Non-Blocking GVT Algorithm",
// Algorithm 1). Virtual time is cut into buckets, and packets are counted in the bucket of their
// receive time, after any rollback that they cause. A worker that has left the GVT's bucket joins a
// reduction of those counts and of how far the workers have got. GVT then passes, at once, all the
// leading buckets that every worker has left and whose counts agree.
//
// The paper's first reduction, which finds how many buckets to count, is merged into the previous
// reduction. Only the last buckets before that point are counted singly, so an empty stretch costs
// nothing.
//
// A stop request, or a worker that waits for GVT to reach its next event, needs a GVT between two
// bucket boundaries. So the part of a bucket before that point is counted too, and GVT passes it if
// it can pass no whole bucket.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include <warpkit/gvt/ledger.hpp>

namespace warpkit::gvt {

/// Advances GVT by buckets of Options::bucket_width, without stopping the workers; 0 tunes that.
class Bucketed {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::Bucketed";

  explicit Bucketed(const Setting& setting)
      : scale_(setting.scale), width_(setting.options.bucket_width), fixed_(width_ > 0) {
    lay_out(0);
  }

  [[nodiscard]] std::size_t heap_bytes() const { return ledger_.heap_bytes(); }
  [[nodiscard]] std::uint32_t colour() const { return ledger_.colour(); }
  void sent(const Envelope& envelope) { ledger_.sent(envelope); }
  void received(const Envelope& envelope) { ledger_.received(envelope); }

  std::optional<Report> poll(Port& port) {
    if (!reducing_) contribute(port);
    const Tally* result = reducing_ ? port.reduced() : nullptr;
    if (result == nullptr) return std::nullopt;
    reducing_ = false;
    Report report = result->report;
    const Key before = gvt_;
    gvt_ = std::max(gvt_, Key::at(completed(*result)));
    if (gvt_ == before && result->sums[part] == 0 && !(report.earliest < point_))
      gvt_ = std::max(gvt_, point_);
    ledger_.forget(gvt_, result->sums[old]);
    point_ = report.earliest;
    lay_out(result->least);
    if (gvt_ == before && !report.urgent()) return std::nullopt;
    report.earliest = gvt_;
    return report;
  }

 private:
  static constexpr std::size_t buckets = 16;
  static constexpr std::size_t part = buckets;  ///< the index of the count before `point_`
  static constexpr std::size_t old = part + 1;  ///< and that of the ledger's last generation
  /// A width that sets itself aims at this many buckets between reductions.
  static constexpr double per_reduction = 8;

  void contribute(Port& port) {
    if (!port.due()) return;
    tally_.report = port.report();
    tally_.least = tally_.report.earliest.time;
    const bool left = tally_.least >= scale_.after(gvt_.time, width_);
    if (!left && !port.stalled() && !tally_.report.urgent()) return;
    tally_.sums.assign(old + 1, 0);
    for (const detail::Ledger::Line& line : ledger_.lines()) {
      if (line.due < point_) tally_.sums[part] += line.balance;
      if (line.due.time >= ends_.back()) continue;
      const auto bucket =
          std::upper_bound(ends_.begin(), ends_.end(), line.due.time) - ends_.begin();
      tally_.sums[static_cast<std::size_t>(bucket)] += line.balance;
    }

    tally_.sums[old] = ledger_.close(tally_.report);
    port.reduce(tally_);
    reducing_ = true;
  }

  /// The end of the last leading bucket that is complete.
  [[nodiscard]] Stamp completed(const Tally& result) const {
    std::size_t count = 0;
    while (count < buckets && ends_[count] <= result.report.earliest.time &&
           result.sums[count] == 0)
      ++count;
    return count == 0 ? 0 : ends_[count - 1];
  }

  /// Chooses the buckets of the next reduction: the last that all workers had left at this one.
  void lay_out(Stamp reached) {
    if (reached == never) return ends_.fill(never);
    if (const double step = scale_.span(reached_, reached) / per_reduction; !fixed_ && step > 0) {
      width_ =
          width_ == 0 || step < width_ / 16 ? step : std::min(2 * width_, (3 * width_ + step) / 4);
    }
    reached_ = reached;
    const double last = width_ > 0 ? std::floor(scale_.value(reached) / width_) : 0;
    for (std::size_t i = 0; i < buckets; ++i) {
      const double number = std::max(0.0, last - static_cast<double>(buckets - 1 - i));
      ends_[i] = std::min(reached, scale_.after(0, number * width_));
    }
  }

  TimeScale scale_;
  double width_;
  bool fixed_;
  bool reducing_ = false;
  Key gvt_ = Key::at(0);
  Key point_ = Key::at(0);  ///< the least report in the last reduction
  Stamp reached_ = 0;
  std::array<Stamp, buckets> ends_{};  ///< the first bucket also takes all that is earlier
  detail::Ledger ledger_;
  Tally tally_;
};

}  // namespace warpkit::gvt
