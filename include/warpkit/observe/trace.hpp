// A recording's timelines in the Chrome trace event format, which Perfetto opens.
//
// Process 1 is wall time: each worker's activities, with its events nested in them.
// Process 2 is virtual time, where an event is an instant, and undone ones have their own track.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>

#include <warpkit/observe/lp_trace.hpp>

namespace warpkit {

namespace detail {

class TraceWriter : TraceEvents {
 public:
  explicit TraceWriter(const observe::Recording& recording) : recording_(recording) {
    double latest = 0;
    for (const auto& worker : recording.workers) {
      for (const auto& each : worker.events) latest = std::max(latest, time_of(each));
      for (const auto& each : worker.activities) length_ = std::max(length_, each.end);
      cut_ = cut_ || worker.trace_cut;
    }
    stretch_ = stretch(latest, std::max(length_, 1e-3));  // the two timelines are about as long
  }

  std::string json() {
    name("process_name", 1, 0, cut_ ? "wall time (cut: the trace was full)" : "wall time");
    name("process_name", 2, 0, text("virtual time (one unit is ", stretch_, " us)"));
    for (std::size_t id = 0; id < recording_.workers.size(); ++id)
      add_worker(recording_.workers[id], id);
    return TraceEvents::json(cut_, stretch_);
  }

 private:
  [[nodiscard]] double time_of(const detail::TracedEvent& traced) const {
    return recording_.scale.value(traced.event.key.time);
  }

  [[gnu::cold]] void add_worker(const detail::WorkerRecording& worker, std::size_t id) {
    constexpr std::array<std::string_view, 6> activities{"execution",     "rollback",  "gvt",
                                                         "communication", "balancing", "idle"};
    // Viewers identify a thread by its number alone, and take 0 for the kernel's.
    const std::size_t wall = 3 * id + 3;
    const std::size_t committed = wall + 1;
    const std::size_t undone = wall + 2;
    name("thread_name", 1, wall, text("worker ", id));
    name("thread_name", 2, committed, text("worker ", id));
    name("thread_name", 2, undone, text("worker ", id, ", rolled back"));
    for (const auto& each : worker.activities) {
      const std::string_view title = activities.at(static_cast<std::size_t>(each.activity));
      add(slice(1, wall, title, each.start, each.end).set("cat", "activity"));
    }
    for (const auto& each : worker.events) {
      const auto& handler = recording_.statistics.handlers.at(each.event.kind() - 1U);
      const std::string title =
          text(each.undone ? "rolled back: " : "", handler.lp_type, ' ', handler.event);
      const std::string_view category = each.undone ? "rolled_back" : "committed";
      JsonObject args;
      args.set("lp", each.event.target)
          .set("sender", each.event.key.sender())
          .set("time", time_of(each));
      add(slice(1, wall, title, each.start, each.end).set("cat", category).set("args", args));
      add(make_event("i", 2, each.undone ? undone : committed, title)
              .set("s", "t")
              .set("ts", std::round(time_of(each) * stretch_ * 1e3) / 1e3)
              .set("cat", category)
              .set("args", args));
    }
    if (worker.trace_cut && !worker.activities.empty()) {
      add(make_event("i", 1, wall, "trace cut here")
              .set("cat", "cut")
              .set("s", "t")
              .set("ts", std::round(worker.activities.back().end * 1e9) / 1e3));
    }
  }

  const observe::Recording& recording_;
  double length_ = 0;
  double stretch_ = 1;
  bool cut_ = false;
};

}  // namespace detail

namespace observe {

/// A timeline for each worker, in the Chrome trace event format. It shows no events unless the
/// recorder's `limits.trace` was set. Not collective.
inline std::string trace_json(const Recording& recording) {
  return detail::TraceWriter(recording).json();
}

/// As `trace_json`, with a timeline for each LP, and without the events that were undone.
inline std::string lp_trace_json(const Recording& recording) {
  return detail::LpTraceWriter(recording).json();
}

}  // namespace observe
}  // namespace warpkit

#include <warpkit/host/leave.inc>
