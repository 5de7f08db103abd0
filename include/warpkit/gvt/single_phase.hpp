// POSE's single-phase GVT (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", chapter 7). Each worker sends a coordinator its PVT, the least time that it has had
// since its last report, with a table of its sends and receives by timestamp up to that. The
// coordinator merges the tables and broadcasts the earlier of the least PVT and the first timestamp
// whose counts differ. The role rotates. There is one gather and one broadcast, and no repetition.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include <warpkit/gvt/ledger.hpp>

namespace warpkit::gvt {

class SinglePhase {
 public:
  static constexpr Axis axis = Axis::gvt;
  static constexpr std::string_view name = "gvt::SinglePhase";

  explicit SinglePhase(const Setting& setting)
      : self_(setting.worker), workers_(setting.layout.workers) {}

  [[nodiscard]] std::size_t heap_bytes() const { return ledger_.heap_bytes(); }
  [[nodiscard]] std::uint32_t colour() const { return ledger_.colour(); }
  void sent(const Envelope& envelope) { ledger_.sent(envelope); }
  void received(const Envelope& envelope) { ledger_.received(envelope); }

  void heard(WorkerId /*from*/, ByteReader& in) {
    const bool is_result = detail::get<bool>(in);
    const auto head = detail::get<Head>(in);
    if (is_result) {
      result_ = head;
      return;
    }
    if (reports_++ == 0) {
      merged_ = head;
    } else {
      merged_.report.merge(head.report);
      merged_.travelling += head.travelling;
    }
    while (!in.empty()) table_.push_back(detail::get<Line>(in));
  }

  std::optional<Report> poll(Port& port) {
    if (!reported_ && port.due()) report(port);
    if (reports_ == workers_) conclude(port);
    if (!result_) return std::nullopt;
    ledger_.forget(result_->report.earliest, result_->travelling);
    coordinator_ = (coordinator_ + 1) % workers_;
    reported_ = false;
    const Report result = result_->report;
    result_.reset();
    return result;
  }

 private:
  using Line = detail::Ledger::Line;

  struct Head {
    Report report;
    std::int64_t travelling = 0;  ///< packets of the ledger's last generation
  };

  static Bytes message(bool is_result, const Head& head) {
    Bytes bytes;
    detail::put(bytes, is_result);
    detail::put(bytes, head);
    return bytes;
  }

  void deliver(Port& port, WorkerId to, Bytes bytes) {
    if (to != self_) return port.tell(to, std::move(bytes));
    ByteReader in(bytes.view());
    heard(self_, in);
  }

  void report(Port& port) {
    Report pvt = port.report();
    const std::int64_t travelling = ledger_.close(pvt);
    Bytes bytes = message(false, {pvt, travelling});
    for (const Line& line : ledger_.lines()) {
      if (line.due < pvt.earliest) detail::put(bytes, line);
    }
    deliver(port, coordinator_, std::move(bytes));
    reported_ = true;
  }

  void conclude(Port& port) {
    std::sort(table_.begin(), table_.end(),
              [](const Line& a, const Line& b) { return a.due < b.due; });
    Key& gvt = merged_.report.earliest;
    std::int64_t balance = 0;
    for (std::size_t i = 0; i < table_.size() && table_[i].due < gvt; ++i) {
      balance += table_[i].balance;
      const bool ends_timestamp = i + 1 == table_.size() || table_[i].due < table_[i + 1].due;
      if (ends_timestamp && balance != 0) gvt = table_[i].due;
    }
    table_.clear();
    detail::Ledger::shed_spare(table_);
    reports_ = 0;
    for (WorkerId worker = 0; worker < workers_; ++worker)
      deliver(port, worker, message(true, merged_));
  }

  WorkerId self_;
  std::uint32_t workers_;
  WorkerId coordinator_ = 0;
  bool reported_ = false;
  std::optional<Head> result_;
  detail::Ledger ledger_;

  // While this worker coordinates:
  std::uint32_t reports_ = 0;
  Head merged_;
  std::vector<Line> table_;
};

}  // namespace warpkit::gvt
