// Reads an application's trace: a table of tasks, with the messages that they send and wait for.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/names.hpp"
#include "common/number_column.hpp"
#include "common/table.hpp"
#include "common/text_file.hpp"
#include "torus/topology.hpp"

namespace torus {

struct Trace {
  static constexpr std::size_t max_tasks = 4'000'000;
  static constexpr std::size_t max_sends = 8'000'000;

  struct Send {
    std::uint32_t task = 0;  ///< the one that waits for it
    std::uint32_t bytes = 0;
    Picoseconds offset{};  ///< from the start of the task that sends it
  };
  struct Task {
    std::uint32_t node = 0;
    std::uint32_t waits = 0;
    Picoseconds duration{};
    std::vector<Send> sends;
  };

  std::vector<Task> tasks;
};

class TraceReader {
 public:
  TraceReader(const example::TextFile& file, std::uint32_t nodes)
      : file_(&file),
        table_(file, {{"task"},
                      {"node"},
                      {"duration", "ns nsec nanosecond nanoseconds"},
                      {"sends", "bytes byte b message:bytes message:bytes@offset"},
                      {"waits"}}),
        node_(file, "node", marks_, table_.separator()),
        duration_(file, "duration", marks_, table_.separator()),
        size_(file, "size", size_marks_, table_.separator()),
        offset_(file, "offset", marks_, table_.separator()),
        tasks_(file, "task", "defined"),
        messages_(file, "message", "sent"),
        nodes_(nodes) {}

  Trace read() && {
    std::size_t rows = 0;
    std::size_t sent = 0;
    std::size_t awaited = 0;
    table_.for_each_row([&](const example::Row& row) {
      if (++rows > Trace::max_tasks) {
        throw file_->error_at(row.line, "over the limit of ", Trace::max_tasks, " tasks");
      }
      duration_.survey(row.cells[duration]);
      for (const std::string_view item : example::words(row.cells[sends], example::blanks)) {
        const Parts parts = parts_of(item, row.line);
        size_.survey(parts.bytes);
        offset_.survey(parts.offset);
        ++sent;
      }
      awaited += example::words(row.cells[waits], example::blanks).size();
      if (std::max(sent, awaited) > Trace::max_sends) {
        throw file_->error_at(row.line, "over the limit of ", Trace::max_sends, " messages");
      }
    });
    if (rows == 0) throw file_->error("the trace has no task");
    table_.for_each_row([this](const example::Row& row) {
      if (!is_total(row)) define(row);
    });
    table_.for_each_row([&, task = std::uint32_t{0}](const example::Row& row) mutable {
      if (task < tasks_.size() && tasks_.line_of(task) == row.line) connect(row, task++);
    });
    for (std::uint32_t message = 0; message < messages_.size(); ++message) {
      if (sources_[message].awaited) continue;
      throw file_->error_at(messages_.line_of(message), "no task waits for message ",
                            example::quote(messages_.name_of(message)),
                            ", so it has no destination");
    }
    check_for_deadlock();
    return std::move(trace_);
  }

 private:
  enum Column : std::uint8_t { name, node, duration, sends, waits };

  struct Parts {
    std::string_view name;
    std::string_view bytes;
    std::string_view offset;  // empty: at the task's end
  };
  struct Source {
    std::uint32_t task;
    std::uint32_t bytes;
    Picoseconds offset;
    bool awaited;
  };

  [[nodiscard]] Parts parts_of(std::string_view item, std::size_t line) const {
    const std::size_t colon = item.find(':');
    if (colon == 0 || colon == std::string_view::npos || item.ends_with('@')) {
      throw file_->error_at(line, "expected message:bytes or message:bytes@offset, not ",
                            example::quote(item));
    }
    const std::string_view rest = item.substr(colon + 1);
    const std::string_view bytes = rest.substr(0, rest.find('@'));
    return {item.substr(0, colon), bytes, rest.substr(std::min(rest.size(), bytes.size() + 1))};
  }

  /// A row that adds up those above it. With a node, it might as well be a task.
  [[nodiscard]] bool is_total(const example::Row& row) const {
    const std::string label = example::lower_case(row.cells[name]);
    const bool nameless = label.empty() || label == "sum";
    if (trace_.tasks.empty() || !row.cells[sends].empty() || !row.cells[waits].empty() ||
        !(label.starts_with("total") || label == "grand total" ||
          (nameless && row.cells[node].empty())) ||
        std::abs(duration_.real(row.cells[duration], row.line, max_span) - total_) >= 1)
      return false;
    if (row.cells[node].empty()) return true;
    if (!label.starts_with("total")) return false;
    throw file_->error_at(row.line,
                          "this looks like a row of totals; remove it, or rename the task");
  }

  void define(const example::Row& row) {
    if (row.cells[name].empty()) throw file_->error_at(row.line, "the task has no name");
    const std::uint32_t id = tasks_.define(row.cells[name], row.line);
    Trace::Task& task = trace_.tasks.emplace_back();
    task.node = node_.whole(row.cells[node], row.line, nodes_ - 1);
    const double nanoseconds = duration_.real(row.cells[duration], row.line, max_span);
    task.duration = picoseconds(nanoseconds);
    total_ += nanoseconds;
    if (total_ > max_span) {
      throw file_->error_at(row.line, "the durations add up to over the limit of ", max_span,
                            " ns");
    }
    for (const std::string_view item : example::words(row.cells[sends], example::blanks)) {
      const Parts parts = parts_of(item, row.line);
      const Picoseconds offset = parts.offset.empty()
                                     ? task.duration
                                     : picoseconds(offset_.real(parts.offset, row.line, max_span));
      if (offset > task.duration) {
        throw file_->error_at(row.line, "message ", example::quote(parts.name),
                              " is sent after its task has ended");
      }
      messages_.define(parts.name, row.line);
      sources_.push_back(
          {id, size_.whole(parts.bytes, row.line, max_message_bytes), offset, false});
    }
  }

  void connect(const example::Row& row, std::uint32_t task) {
    for (const std::string_view item : example::words(row.cells[waits], example::blanks)) {
      Source& source = sources_[messages_.find(item, row.line)];
      source.awaited = true;
      trace_.tasks[source.task].sends.push_back({task, source.bytes, source.offset});
      ++trace_.tasks[task].waits;
    }
  }

  // Kahn, "Topological sorting of large networks": a task that is never freed waits on a ring.
  void check_for_deadlock() const {
    std::vector<std::uint32_t> missing;
    std::vector<std::uint32_t> ready;
    for (std::uint32_t task = 0; task < tasks_.size(); ++task) {
      missing.push_back(trace_.tasks[task].waits);
      if (missing.back() == 0) ready.push_back(task);
    }
    for (std::size_t next = 0; next < ready.size(); ++next) {
      for (const Trace::Send& send : trace_.tasks[ready[next]].sends) {
        if (--missing[send.task] == 0) ready.push_back(send.task);
      }
    }
    if (ready.size() == tasks_.size()) return;

    std::vector<std::uint32_t> blocker(tasks_.size());
    std::uint32_t stuck = 0;
    for (std::uint32_t task = 0; task < tasks_.size(); ++task) {
      if (missing[task] == 0) continue;
      stuck = task;
      for (const Trace::Send& send : trace_.tasks[task].sends) blocker[send.task] = task;
    }
    // As many steps as there are tasks surely end on the ring.
    for (std::size_t step = 0; step < blocker.size(); ++step) stuck = blocker[stuck];
    std::vector<std::uint32_t> ring{stuck};
    while (blocker[ring.back()] != stuck) ring.push_back(blocker[ring.back()]);
    std::rotate(ring.begin(), std::ranges::min_element(ring), ring.end());
    throw file_->error_at(tasks_.line_of(ring.front()),
                          "tasks wait for each other: ", tasks_.ring_text(ring));
  }

  const example::TextFile* file_;
  example::Table table_;
  example::Marks marks_;
  example::Marks size_marks_;  // a size written 64.0 says nothing about how times are written
  example::NumberColumn node_;
  example::NumberColumn duration_;
  example::NumberColumn size_;
  example::NumberColumn offset_;
  example::Names tasks_;
  example::Names messages_;
  std::uint32_t nodes_;
  std::vector<Source> sources_;
  double total_ = 0;
  Trace trace_;
};

inline Trace read_trace(const example::TextFile& file, std::uint32_t nodes) {
  return TraceReader(file, nodes).read();
}

}  // namespace torus
