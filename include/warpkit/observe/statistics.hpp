// What each worker and each LP type did, and where the time went: as structs, JSON and CSV. The
// kinds of overhead follow Wilmarth, "POSE: Scalable General-Purpose Parallel Discrete Event
// Simulation", section 4.3.4.
#pragma once
#include <warpkit/host/enter.inc>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/io/writers.hpp>
#include <warpkit/summary.hpp>

namespace warpkit::observe {

/// Seconds of a worker's time, estimated from samples. They add up to its wall time.
struct TimeSplit {
  double forward = 0;  ///< handlers and the queue, for events that commit or not
  double checkpoint = 0;
  double rollback = 0;
  double gvt = 0;  ///< with committing
  double communication = 0;
  double balancing = 0;
  double idle = 0;  ///< with the polling in steps that found nothing to execute

  using Part = std::pair<std::string_view, double TimeSplit::*>;
  /// Each member with its name.
  static constexpr std::array<Part, 7> parts() {
    return {{{"forward", &TimeSplit::forward},
             {"checkpoint", &TimeSplit::checkpoint},
             {"rollback", &TimeSplit::rollback},
             {"gvt", &TimeSplit::gvt},
             {"communication", &TimeSplit::communication},
             {"balancing", &TimeSplit::balancing},
             {"idle", &TimeSplit::idle}}};
  }

  [[nodiscard]] double total() const {
    double sum = 0;
    for (const Part& part : parts()) sum += this->*part.second;
    return sum;
  }

  TimeSplit& operator+=(const TimeSplit& other) {
    for (const Part& part : parts()) this->*part.second += other.*part.second;
    return *this;
  }
};

/// The counts and times of the events of one worker, LP type or handler. The counts are exact.
struct Effort {
  std::uint64_t executed_events = 0;
  std::uint64_t undone_events = 0;
  double handler_seconds = 0;  ///< a part of `TimeSplit::forward`
  double checkpoint_seconds = 0;

  [[nodiscard]] std::uint64_t committed_events() const { return executed_events - undone_events; }

  Effort& operator+=(const Effort& other) {
    executed_events += other.executed_events;
    undone_events += other.undone_events;
    handler_seconds += other.handler_seconds;
    checkpoint_seconds += other.checkpoint_seconds;
    return *this;
  }
};

/// One worker's events, and where its time went.
struct WorkerStatistics : Effort {
  TimeSplit seconds;
  double last_seconds = 0;     ///< for which it had the earliest event, and so held GVT back
  double pressed_seconds = 0;  ///< for which some process was near its memory budget
};

/// The events of all LPs of one type.
struct TypeStatistics : Effort {
  std::string name;
};

/// The events of one type that the LPs of one type handled.
struct HandlerStatistics : Effort {
  std::string lp_type;
  std::string event;
};

/// Over all runs so far, and the same on every rank. After a snapshot is resumed, only `summary`
/// includes the part before it.
struct Statistics {
  Summary summary;
  std::vector<WorkerStatistics> workers{};
  std::vector<TypeStatistics> lp_types{};
  std::vector<HandlerStatistics> handlers{};  ///< indexed by `event.kind() - 1`

  /// Summed over the workers.
  [[nodiscard]] TimeSplit seconds() const {
    TimeSplit sum;
    for (const WorkerStatistics& worker : workers) sum += worker.seconds;
    return sum;
  }
};

}  // namespace warpkit::observe

namespace warpkit::detail {

/// Calls `field(name, value)` for each member of a JSON object, or cell of a row.
[[gnu::cold]] void effort_fields(const observe::Effort& effort, const auto& field) {
  field("committed_events", effort.committed_events());
  field("executed_events", effort.executed_events);
  field("undone_events", effort.undone_events);
  field("handler_seconds", effort.handler_seconds);
  field("checkpoint_seconds", effort.checkpoint_seconds);
}

/// The same for what only a worker has.
[[gnu::cold]] void worker_fields(const observe::WorkerStatistics& worker, const Counters& counters,
                                 const auto& field) {
  for (const auto& [name, part] : observe::TimeSplit::parts()) {
    if (part != &observe::TimeSplit::checkpoint)
      field(text(name, "_seconds"), worker.seconds.*part);
  }
  field("last_seconds", worker.last_seconds);
  field("pressed_seconds", worker.pressed_seconds);
  field("rollbacks", counters.rollbacks);
  field("remote_events", counters.remote_events);
  field("anti_events", counters.anti_events);
  field("held_events", counters.held_events);
  field("messages", counters.messages);
  field("bytes", counters.bytes);
  field("migrations", counters.migrations);
  field("peak_bytes", counters.peak_bytes);
}

inline JsonObject with_effort(JsonObject object, const observe::Effort& effort) {
  effort_fields(effort, [&](std::string_view name, auto value) { object.set(name, value); });
  return object;
}

}  // namespace warpkit::detail

namespace warpkit::observe {

/// One JSON object, with the run's totals and the lists `workers`, `lp_types` and `handlers`. Not
/// collective.
[[gnu::cold]] inline std::string to_json(const Statistics& statistics) {
  using namespace detail;
  const Summary& summary = statistics.summary;
  JsonList workers;
  for (std::size_t id = 0; id < statistics.workers.size(); ++id) {
    JsonObject worker = with_effort(JsonObject().set("worker", id), statistics.workers[id]);
    worker_fields(statistics.workers[id], summary.workers.at(id),
                  [&](std::string_view name, auto value) { worker.set(name, value); });
    workers.add(worker);
  }
  JsonList lp_types;
  for (const TypeStatistics& type : statistics.lp_types)
    lp_types.add(with_effort(JsonObject().set("lp_type", type.name), type));
  JsonList handlers;
  for (const HandlerStatistics& each : statistics.handlers)
    handlers.add(
        with_effort(JsonObject().set("lp_type", each.lp_type).set("event", each.event), each));
  JsonObject all;
  all.set("policies", summary.policies)
      .set("committed_events", summary.committed_events)
      .set("executed_events", summary.executed_events)
      .set("wall_seconds", summary.wall_seconds)
      .set("workers_used", summary.workers_used)
      .set("workers_reason", summary.workers_reason)
      .set("execution", summary.execution)
      .set("workers", workers)
      .set("lp_types", lp_types)
      .set("handlers", handlers);
  return all.json() + '\n';
}

/// One CSV table. Its first column says whether a row is a `worker`, an `lp_type` or a `handler`.
/// Not collective.
[[gnu::cold]] inline std::string to_csv(const Statistics& statistics) {
  using namespace detail;
  CsvWriter csv;
  const auto heading = [&](std::string_view name, auto /*value*/) { csv.plain(name); };
  const auto cell = [&](std::string_view /*name*/, auto value) { csv.plain(value); };
  const auto blank = [&](std::string_view /*name*/, auto /*value*/) { csv.plain(""); };
  const auto add_row = [&](const Effort& effort, const auto&... labels) {
    csv.plain(labels...);
    effort_fields(effort, cell);
    worker_fields({}, {}, blank);
    csv.end_row();
  };
  csv.plain("scope", "name", "event");
  effort_fields({}, heading);
  worker_fields({}, {}, heading);
  csv.end_row();
  for (std::size_t id = 0; id < statistics.workers.size(); ++id) {
    csv.plain("worker", id, "");
    effort_fields(statistics.workers[id], cell);
    worker_fields(statistics.workers[id], statistics.summary.workers.at(id), cell);
    csv.end_row();
  }
  for (const TypeStatistics& type : statistics.lp_types)
    add_row(type, "lp_type", csv_cell(type.name), "");
  for (const HandlerStatistics& each : statistics.handlers)
    add_row(each, "handler", csv_cell(each.lp_type), csv_cell(each.event));
  return csv.take();
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
