// POSE's single-phase GVT (Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", chapter 7). Each worker reports its PVT, the least time that it has had since its
// last report, with a table of its sends and receives by timestamp up to that. A tree reduces the
// reports towards a coordinator, and each node drops the timestamps whose counts agree. The
// coordinator broadcasts the earlier of the least PVT and the first timestamp left. The role
// rotates. There is one reduction and one broadcast, and no repetition.
//
// Tables differ in length, so the tree is made of the policy's own messages.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/gvt/ledger.hpp>

namespace warpkit::gvt {

/// Finds GVT in one reduction and one broadcast, from counts of packets by timestamp.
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
    const auto message = detail::get<Message>(in);
    const auto head = detail::get<Head>(in);
    if (message == Message::result) {
      result_ = head;
      return;
    }
    merge(head);
    while (!in.empty()) table_.push_back(detail::get<Line>(in));
  }

  std::optional<Report> poll(Port& port) {
    if (!reported_ && port.due()) report(port);
    if (reported_ && reports_ == 1 + children() && !passed_on_) pass_on(port);
    if (!result_) return std::nullopt;
    for (std::uint32_t child = 1; child <= children(); ++child)
      port.tell(worker_at(arity * place() + child), detail::encode(Message::result, *result_));
    ledger_.forget(result_->report.earliest, result_->travelling);
    coordinator_ = (coordinator_ + 1) % workers_;
    reported_ = passed_on_ = false;
    const Report result = result_->report;
    result_.reset();
    return result;
  }

 private:
  static constexpr std::uint32_t arity = 4;

  using Line = detail::Ledger::Line;

  enum class Message : std::uint8_t { report, result };

  struct Head {
    Report report;
    std::int64_t travelling = 0;  ///< packets of the ledger's last generation
  };

  /// In the tree, whose root is 0.
  [[nodiscard]] std::uint32_t place() const { return (self_ + workers_ - coordinator_) % workers_; }
  [[nodiscard]] WorkerId worker_at(std::uint32_t place) const {
    return (place + coordinator_) % workers_;
  }
  [[nodiscard]] std::uint32_t children() const {
    return std::min(arity, workers_ - std::min(workers_, arity * place() + 1));
  }

  void merge(const Head& head) {
    if (reports_++ == 0) {
      merged_ = head;
    } else {
      merged_.report.merge(head.report);
      merged_.travelling += head.travelling;
    }
  }

  void report(Port& port) {
    Report pvt = port.report();
    const std::int64_t travelling = ledger_.close(pvt);
    merge({pvt, travelling});
    for (const Line& line : ledger_.lines()) {
      if (line.due < pvt.earliest) table_.push_back(line);
    }
    reported_ = true;
  }

  /// Leaves one line for each timestamp before the least PVT whose counts differ.
  void consolidate() {
    std::sort(table_.begin(), table_.end(),
              [](const Line& a, const Line& b) { return a.due < b.due; });
    std::size_t kept = 0;
    for (const Line line : table_) {
      if (!(line.due < merged_.report.earliest)) break;
      if (kept == 0 || table_[kept - 1].due < line.due) {
        table_[kept++] = line;
      } else if ((table_[kept - 1].balance += line.balance) == 0) {
        --kept;
      }
    }
    table_.resize(kept);
  }

  void pass_on(Port& port) {
    consolidate();
    if (place() == 0) {
      if (!table_.empty()) merged_.report.earliest = table_[0].due;
      result_ = merged_;
    } else {
      Bytes bytes = detail::encode(Message::report, merged_);
      for (const Line& line : table_) detail::put(bytes, line);
      port.tell(worker_at((place() - 1) / arity), std::move(bytes));
    }
    table_.clear();
    detail::Ledger::shed_spare(table_);
    reports_ = 0;
    passed_on_ = true;
  }

  WorkerId self_;
  std::uint32_t workers_;
  WorkerId coordinator_ = 0;
  bool reported_ = false;
  bool passed_on_ = false;
  std::optional<Head> result_;
  detail::Ledger ledger_;

  // Of its subtree. Reports for the next round may come before the result of this one.
  std::uint32_t reports_ = 0;
  Head merged_;
  detail::Vector<Line> table_;
};

}  // namespace warpkit::gvt
