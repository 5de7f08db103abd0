// A recording's timelines, by worker or by LP, in the Chrome trace event format, which Perfetto
// opens.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>
#include <unordered_map>

#include <warpkit/base/sort.hpp>
#include <warpkit/io/writers.hpp>
#include <warpkit/observe/recording.hpp>

namespace warpkit::detail {

/// The members that every event has. `phase` is the format's letter for its kind.
inline JsonObject trace_event(std::string_view phase, int process, std::size_t track,
                              std::string_view title) {
  JsonObject event;
  event.set("ph", phase).set("pid", process).set("tid", track).set("name", title);
  return event;
}

/// An event from `start` to `end`, in seconds. The format wants slices to nest exactly, so both
/// are rounded to whole nanoseconds before the length is taken.
inline JsonObject trace_slice(int process, std::size_t track, std::string_view title, double start,
                              double end) {
  const double from = std::round(start * 1e9);
  JsonObject slice = trace_event("X", process, track, title);
  slice.set("ts", from / 1e3).set("dur", (std::round(end * 1e9) - from) / 1e3);
  return slice;
}

/// Gives a process or a track its name.
inline JsonObject trace_name(std::string_view what, int process, std::size_t track,
                             std::string_view name) {
  JsonObject event = trace_event("M", process, track, what);
  event.set("args", JsonObject().set("name", name));
  return event;
}

/// Microseconds per unit of virtual time: the largest power of ten at which the time `latest` is
/// drawn within `seconds`.
inline double trace_stretch(double latest, double seconds) {
  if (!(latest > 0)) return 1;
  return std::pow(10.0, std::clamp(std::floor(std::log10(seconds * 1e6 / latest)), -300.0, 300.0));
}

inline std::string trace_file(const JsonList& events, bool cut, double stretch) {
  JsonObject file;
  file.set("displayTimeUnit", "ns")
      .set("otherData", JsonObject().set("cut", cut).set("microseconds_per_virtual_unit", stretch))
      .set("traceEvents", events);
  return file.json() + '\n';
}

/// A timeline for each LP, with an arrow to each event from the one that sent it (Wilmarth, "POSE:
/// Scalable General-Purpose Parallel Discrete Event Simulation", sections 10.2 and 10.3).
///
/// Process 1 is virtual time. An event has no length there, so it is drawn a nanosecond long, and
/// an LP's events of one moment follow each other. Process 2 is the run with a processor for each
/// LP and no overhead: an event takes what its handler took, as soon as its LP and its cause allow.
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

/// Process 1 is wall time: each worker's activities, with its events nested in them.
/// Process 2 is virtual time, where an event is an instant, and undone ones have their own track.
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
