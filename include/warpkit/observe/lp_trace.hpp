// A timeline for each LP, with an arrow to each event from the one that sent it (Wilmarth, "POSE:
// Scalable General-Purpose Parallel Discrete Event Simulation", sections 10.2 and 10.3).
//
// Process 1 is virtual time. An event has no length there, so it is drawn a nanosecond long, and an
// LP's events of one moment follow each other. Process 2 is the run with a processor for each LP
// and no overhead: an event takes what its handler took, as soon as its LP and its cause allow.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <unordered_map>

#include <warpkit/base/sort.hpp>
#include <warpkit/observe/recording.hpp>
#include <warpkit/observe/trace_events.hpp>

namespace warpkit::detail {

class LpTraceWriter {
 public:
  explicit LpTraceWriter(const observe::Recording& recording) : recording_(recording) {}

  [[gnu::cold]] std::string json() {
    for (const WorkerRecording& worker : recording_.workers) {
      for (const TracedEvent& each : worker.events) {
        if (!each.undone) slices_.push_back({&each});
      }
    }
    sort_by(slices_, [](const Slice& each) { return each.traced->event.key; });
    if (!slices_.empty())
      stretch_ = trace_stretch(recording_.scale.value(slices_.back().traced->event.key.time), 10);
    out_.add(
        trace_name("process_name", 1, 0, text("virtual time (one unit is ", stretch_, " us)")));
    out_.add(trace_name("process_name", 2, 0, "a processor for each LP"));
    for (std::size_t index = 0; index < slices_.size(); ++index) place(index);
    return trace_file(out_, recording_.trace_cut(), stretch_);
  }

 private:
  /// In whole nanoseconds, on each of the two timelines.
  using Times = std::array<double, 2>;

  struct Slice {
    const TracedEvent* traced;
    Times start{};
    Times end{};
    std::uint64_t sent = 0;  ///< by its LP, up to the last send that was traced
  };

  /// Viewers identify a thread by its number alone, and take 0 for the kernel's.
  static std::size_t track(LpId lp, std::size_t line) { return 2 * std::size_t{lp} + line + 1; }

  /// The traced event that made this send, or null.
  const Slice* cause_of(const Key& key) {
    const Vector<std::size_t>& senders = by_lp_[key.sender()];
    const std::size_t* found =
        std::partition_point(senders.begin(), senders.end(),
                             [&](std::size_t each) { return slices_[each].sent <= key.count(); });
    if (found == senders.end() || slices_[*found].traced->first_send > key.count()) return nullptr;
    return &slices_[*found];
  }

  [[gnu::cold]] void place(std::size_t index) {
    Slice& self = slices_[index];
    const TracedEvent& traced = *self.traced;
    const EventHeader& event = traced.event;
    const auto& handler = recording_.statistics.handlers.at(event.kind() - 1U);
    const double time = recording_.scale.value(event.key.time);
    const Slice* cause = cause_of(event.key);
    Vector<std::size_t>& own = by_lp_[event.target];
    const Slice previous = own.empty() ? Slice{} : slices_[own.back()];
    const Times earliest{std::round(time * stretch_ * 1e3), 0};
    const Times length{1, std::max(1.0, std::round((traced.end - traced.start) * 1e9))};
    for (std::size_t line = 0; line < 2; ++line) {
      const int process = static_cast<int>(line) + 1;
      const std::size_t here = track(event.target, line);
      if (own.empty()) {
        out_.add(trace_name("thread_name", process, here,
                            text("LP ", event.target, " (", handler.lp_type, ")")));
      }
      self.start[line] =
          std::max({earliest[line], previous.end[line], cause != nullptr ? cause->end[line] : 0});
      self.end[line] = self.start[line] + length[line];
      out_.add(
          trace_slice(process, here, handler.event, self.start[line] / 1e9, self.end[line] / 1e9)
              .set("cat", "event")
              .set("args", JsonObject().set("sender", event.key.sender()).set("time", time)));
      if (cause == nullptr) continue;
      ++arrows_;
      const auto arrow_end = [&](std::string_view phase, std::size_t on, double nanoseconds) {
        JsonObject end = trace_event(phase, process, on, "sent");
        end.set("cat", "cause").set("id", arrows_).set("ts", nanoseconds / 1e3);
        return end;
      };
      out_.add(arrow_end("s", track(event.key.sender(), line), cause->start[line]));
      out_.add(arrow_end("f", here, self.start[line]).set("bp", "e"));
    }
    self.sent = std::max(previous.sent, traced.first_send + traced.sends);
    own.push_back(index);
  }

  const observe::Recording& recording_;
  Vector<Slice> slices_;                                 ///< in key order
  std::unordered_map<LpId, Vector<std::size_t>> by_lp_;  ///< those that have been placed
  JsonList out_;
  std::uint64_t arrows_ = 0;
  double stretch_ = 1;
};

}  // namespace warpkit::detail
