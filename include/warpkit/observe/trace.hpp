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

namespace warpkit::detail {

[[gnu::cold]] inline void trace_worker(JsonList& out, const observe::Recording& recording,
                                       std::size_t id, double stretch) {
  constexpr std::array<std::string_view, 6> activities{"execution",     "rollback",  "gvt",
                                                       "communication", "balancing", "idle"};
  const WorkerRecording& worker = recording.workers[id];
  // Viewers identify a thread by its number alone, and take 0 for the kernel's.
  const std::size_t wall = 3 * id + 3;
  const std::size_t committed = wall + 1;
  const std::size_t undone = wall + 2;
  const std::string name = text("worker ", id);
  out.add(trace_name("thread_name", 1, wall, name));
  out.add(trace_name("thread_name", 2, committed, name));
  out.add(trace_name("thread_name", 2, undone, text(name, ", rolled back")));
  for (const auto& each : worker.activities) {
    const std::string_view title = activities.at(static_cast<std::size_t>(each.activity));
    out.add(trace_slice(1, wall, title, each.start, each.end).set("cat", "activity"));
  }
  for (const auto& each : worker.events) {
    const auto& handler = recording.statistics.handlers.at(each.event.kind() - 1U);
    const std::string title =
        text(each.undone ? "rolled back: " : "", handler.lp_type, ' ', handler.event);
    const std::string_view category = each.undone ? "rolled_back" : "committed";
    const double time = recording.scale.value(each.event.key.time);
    JsonObject args;
    args.set("lp", each.event.target).set("sender", each.event.key.sender()).set("time", time);
    out.add(
        trace_slice(1, wall, title, each.start, each.end).set("cat", category).set("args", args));
    out.add(trace_event("i", 2, each.undone ? undone : committed, title)
                .set("s", "t")
                .set("ts", std::round(time * stretch * 1e3) / 1e3)
                .set("cat", category)
                .set("args", args));
  }
  if (worker.trace_cut && !worker.activities.empty()) {
    out.add(trace_event("i", 1, wall, "trace cut here")
                .set("cat", "cut")
                .set("s", "t")
                .set("ts", std::round(worker.activities.back().end * 1e9) / 1e3));
  }
}

}  // namespace warpkit::detail

namespace warpkit::observe {

/// A timeline for each worker, in the Chrome trace event format. It shows no events unless the
/// recorder's `limits.trace` was set. Not collective.
[[gnu::cold]] inline std::string trace_json(const Recording& recording) {
  using namespace detail;
  double latest = 0;
  double seconds = 1e-3;
  for (const auto& worker : recording.workers) {
    for (const auto& each : worker.events)
      latest = std::max(latest, recording.scale.value(each.event.key.time));
    for (const auto& each : worker.activities) seconds = std::max(seconds, each.end);
  }
  const double stretch = trace_stretch(latest, seconds);  // the two timelines are about as long
  const bool cut = recording.trace_cut();
  JsonList out;
  out.add(
      trace_name("process_name", 1, 0, cut ? "wall time (cut: the trace was full)" : "wall time"));
  out.add(trace_name("process_name", 2, 0, text("virtual time (one unit is ", stretch, " us)")));
  for (std::size_t id = 0; id < recording.workers.size(); ++id)
    trace_worker(out, recording, id, stretch);
  return trace_file(out, cut, stretch);
}

/// As `trace_json`, with a timeline for each LP, and without the events that were undone.
inline std::string lp_trace_json(const Recording& recording) {
  return detail::LpTraceWriter(recording).json();
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
