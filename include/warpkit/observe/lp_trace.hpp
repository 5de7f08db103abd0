// A timeline for each LP, with an arrow to each event from the one that sent it (Wilmarth, "POSE:
// Scalable General-Purpose Parallel Discrete Event Simulation", sections 10.2 and 10.3).
//
// Process 1 is virtual time. An event has no length there, so it is drawn a nanosecond long, and an
// LP's events of one moment follow each other. Process 2 is the run with a processor for each LP
// and no overhead: an event takes what its handler took, as soon as its LP and its cause allow.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <utility>

#include <warpkit/base/sort.hpp>
#include <warpkit/observe/recording.hpp>
#include <warpkit/observe/trace_events.hpp>

namespace warpkit::detail {

class LpTraceWriter : TraceEvents {
 public:
  explicit LpTraceWriter(const observe::Recording& recording) : recording_(recording) {
    for (const WorkerRecording& worker : recording.workers) {
      for (const TracedEvent& each : worker.events) {
        if (!each.undone) events_.push_back(&each);
      }
    }
    sort_by(events_, [](const TracedEvent* each) { return each->event.key; });
    if (!events_.empty())
      stretch_ = stretch(recording.scale.value(events_.back()->event.key.time), 10);
  }

  std::string json() {
    name("process_name", 1, 0, text("virtual time (one unit is ", stretch_, " us)"));
    name("process_name", 2, 0, "a processor for each LP");
    for (const TracedEvent* each : events_) add_event(*each);
    return TraceEvents::json(recording_.trace_cut(), stretch_);
  }

 private:
  /// In whole nanoseconds, on each of the two timelines.
  using Times = std::array<double, 2>;

  struct Sender {
    std::uint64_t sends;
    Times start;
    Times end;
  };

  /// Viewers identify a thread by its number alone, and take 0 for the kernel's.
  static std::size_t track(LpId lp, std::size_t line) { return 2 * std::size_t{lp} + line + 1; }

  /// The traced event that made this send, or null.
  [[nodiscard]] const Sender* cause_of(const Key& key) const {
    auto found = senders_.upper_bound({key.sender(), key.count()});
    if (found == senders_.begin()) return nullptr;
    --found;
    if (found->first.first != key.sender()) return nullptr;
    return key.count() - found->first.second < found->second.sends ? &found->second : nullptr;
  }

  [[gnu::cold]] void add_event(const TracedEvent& traced) {
    const EventHeader& event = traced.event;
    const auto& handler = recording_.statistics.handlers.at(event.kind() - 1U);
    const double time = recording_.scale.value(event.key.time);
    const Sender* cause = cause_of(event.key);
    const auto [free, is_first] = free_.try_emplace(event.target);
    const Times earliest{std::round(time * stretch_ * 1e3), 0};
    const Times length{1, std::max(1.0, std::round((traced.end - traced.start) * 1e9))};
    Sender self{traced.sends, {}, {}};
    for (std::size_t line = 0; line < 2; ++line) {
      const int process = static_cast<int>(line) + 1;
      const std::size_t here = track(event.target, line);
      if (is_first)
        name("thread_name", process, here, text("LP ", event.target, " (", handler.lp_type, ")"));
      const double start = self.start[line] =
          std::max({earliest[line], free->second[line], cause != nullptr ? cause->end[line] : 0});
      free->second[line] = self.end[line] = start + length[line];
      add(slice(process, here, handler.event, start / 1e9, self.end[line] / 1e9)
              .set("cat", "event")
              .set("args", JsonObject().set("sender", event.key.sender()).set("time", time)));
      if (cause == nullptr) continue;
      ++arrows_;
      const auto arrow_end = [&](std::string_view phase, std::size_t on, double nanoseconds) {
        JsonObject end = make_event(phase, process, on, "sent");
        end.set("cat", "cause").set("id", arrows_).set("ts", nanoseconds / 1e3);
        return end;
      };
      add(arrow_end("s", track(event.key.sender(), line), cause->start[line]));
      add(arrow_end("f", here, start).set("bp", "e"));
    }
    if (traced.sends > 0) senders_[{event.target, traced.first_send}] = self;
  }

  const observe::Recording& recording_;
  Vector<const TracedEvent*> events_;  ///< in key order
  std::map<LpId, Times> free_;         ///< when each LP is done with its events so far
  std::map<std::pair<LpId, std::uint64_t>, Sender> senders_;  ///< by LP and first send
  std::uint64_t arrows_ = 0;
  double stretch_ = 1;
};

}  // namespace warpkit::detail
