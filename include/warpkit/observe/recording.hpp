// What observe::Recorder keeps of a simulation. Every part has a bounded size.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <warpkit/observe/policy.hpp>
#include <warpkit/observe/statistics.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// A worker just after a GVT round.
struct Sample {
  double seconds = 0;
  double gvt = 0;
  double lead = 0;  ///< how far its last executed event is ahead of GVT
  std::uint64_t executed_events = 0;
  std::uint64_t undone_events = 0;
};

struct CommittedEvent {
  Key key;
  std::uint64_t sends;  ///< how many its LP had made before this event
  LpId lp;
};

/// One execution of an event, in seconds of wall time.
struct TracedEvent {
  EventHeader event;
  double start;
  double end;
  bool undone;
  std::uint64_t first_send = 0;  ///< the `Key::count` of the first of its `sends` sends
  std::uint64_t sends = 0;
};

struct TracedActivity {
  observe::Activity activity;
  double start;
  double end;
};

struct WorkerRecording {
  Vector<Sample> samples;
  /// Its events that were undone, by the group of the worker that sent the straggler or anti-event.
  Vector<std::uint64_t> undone_by;
  Vector<TracedEvent> events;
  Vector<TracedActivity> activities;
  bool trace_cut = false;
};

/// Charts treat consecutive workers as one when there are many.
struct WorkerGroups {
  std::size_t workers;

  [[nodiscard]] std::size_t width() const { return (workers + 15) / 16; }
  [[nodiscard]] std::size_t count() const { return workers == 0 ? 0 : of(workers - 1) + 1; }
  [[nodiscard]] std::size_t of(std::size_t worker) const { return worker / width(); }
  [[nodiscard]] std::size_t first(std::size_t group) const { return group * width(); }
  [[nodiscard]] std::size_t size(std::size_t group) const {
    return std::min(width(), workers - first(group));
  }
};

}  // namespace warpkit::detail

namespace warpkit::observe {

/// What a Recorder has kept, for `report_html`, `trace_json` and `parallelism`. Data members other
/// than `statistics` may change between releases.
struct Recording {
  Statistics statistics;
  TimeScale scale;
  std::vector<detail::WorkerRecording> workers;
  Offsets offsets;
  /// Every committed event before `prefix_end`, in no particular order.
  std::vector<detail::CommittedEvent> prefix;
  Key prefix_end = detail::last_key;

  /// Whether some worker's trace ended early, because it reached its share of `limits.trace`.
  [[nodiscard]] bool trace_cut() const {
    return std::any_of(workers.begin(), workers.end(), [](auto& each) { return each.trace_cut; });
  }
};

}  // namespace warpkit::observe
