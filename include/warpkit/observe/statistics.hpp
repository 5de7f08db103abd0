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
#include <variant>
#include <vector>

#include <warpkit/io/csv.hpp>
#include <warpkit/io/json.hpp>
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

/// Named counts and seconds: the members of a JSON object, or the cells of a row.
using Fields = Vector<std::pair<std::string, std::variant<std::uint64_t, double>>>;

inline Fields effort_fields(const observe::Effort& effort) {
  return {{"committed_events", effort.committed_events()},
          {"executed_events", effort.executed_events},
          {"undone_events", effort.undone_events},
          {"handler_seconds", effort.handler_seconds},
          {"checkpoint_seconds", effort.checkpoint_seconds}};
}

[[gnu::cold]] inline Fields worker_fields(const observe::WorkerStatistics& worker,
                                          const Counters& counters) {
  Fields fields = effort_fields(worker);
  for (const auto& [name, part] : observe::TimeSplit::parts()) {
    if (part != &observe::TimeSplit::checkpoint)
      fields.emplace_back(text(name, "_seconds"), worker.seconds.*part);
  }
  fields.append(Fields{{"last_seconds", worker.last_seconds},
                       {"pressed_seconds", worker.pressed_seconds},
                       {"rollbacks", counters.rollbacks},
                       {"remote_events", counters.remote_events},
                       {"anti_events", counters.anti_events},
                       {"held_events", counters.held_events},
                       {"messages", counters.messages},
                       {"bytes", counters.bytes},
                       {"migrations", counters.migrations},
                       {"peak_bytes", counters.peak_bytes}});
  return fields;
}

inline JsonObject with_fields(JsonObject object, const Fields& fields) {
  for (const auto& field : fields)
    std::visit([&](auto value) { object.set(field.first, value); }, field.second);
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
    workers.add(with_fields(JsonObject().set("worker", id),
                            worker_fields(statistics.workers[id], summary.workers.at(id))));
  }
  JsonList lp_types;
  for (const TypeStatistics& type : statistics.lp_types)
    lp_types.add(with_fields(JsonObject().set("lp_type", type.name), effort_fields(type)));
  JsonList handlers;
  for (const HandlerStatistics& each : statistics.handlers) {
    handlers.add(with_fields(JsonObject().set("lp_type", each.lp_type).set("event", each.event),
                             effort_fields(each)));
  }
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
  const Fields columns = worker_fields({}, {});
  CsvWriter csv;
  csv.plain("scope", "name", "event");
  for (const auto& column : columns) csv.plain(column.first);
  csv.end_row();
  const auto finish_row = [&](const Fields& fields) {
    for (const auto& field : fields)
      std::visit([&](auto value) { csv.plain(value); }, field.second);
    for (std::size_t column = fields.size(); column < columns.size(); ++column) csv.plain("");
    csv.end_row();
  };
  for (std::size_t id = 0; id < statistics.workers.size(); ++id) {
    csv.plain("worker", id, "");
    finish_row(worker_fields(statistics.workers[id], statistics.summary.workers.at(id)));
  }
  for (const TypeStatistics& type : statistics.lp_types) {
    csv.plain("lp_type");
    csv.quoted(type.name);
    csv.plain("");
    finish_row(effort_fields(type));
  }
  for (const HandlerStatistics& each : statistics.handlers) {
    csv.plain("handler");
    csv.quoted(each.lp_type);
    csv.quoted(each.event);
    finish_row(effort_fields(each));
  }
  return csv.take();
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
