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

#include <warpkit/observe/escape.hpp>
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

/// Some events: a worker's, an LP type's, or those of one of its handlers. The counts are exact.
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

struct WorkerStatistics : Effort {
  TimeSplit seconds;
  double last_seconds = 0;     ///< for which it had the earliest event, and so held GVT back
  double pressed_seconds = 0;  ///< for which some process was near its memory budget
};

struct TypeStatistics : Effort {
  std::string name;
};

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
  std::vector<HandlerStatistics> handlers{};  ///< that of an event is number `event.kind() - 1`

  /// Summed over the workers.
  [[nodiscard]] TimeSplit seconds() const {
    TimeSplit sum;
    for (const WorkerStatistics& worker : workers) sum += worker.seconds;
    return sum;
  }
};

}  // namespace warpkit::observe

namespace warpkit::detail {

/// Names and numbers, already as text: the members of a JSON object, or the cells of a row.
using Fields = std::vector<std::pair<std::string, std::string>>;

inline Fields effort_fields(const observe::Effort& effort) {
  return {{"committed_events", text(effort.committed_events())},
          {"executed_events", text(effort.executed_events)},
          {"undone_events", text(effort.undone_events)},
          {"handler_seconds", json_number(effort.handler_seconds)},
          {"checkpoint_seconds", json_number(effort.checkpoint_seconds)}};
}

inline Fields worker_fields(const observe::WorkerStatistics& worker, const Counters& counters) {
  Fields fields = effort_fields(worker);
  for (const auto& [name, part] : observe::TimeSplit::parts()) {
    if (part != &observe::TimeSplit::checkpoint)
      fields.emplace_back(text(name, "_seconds"), json_number(worker.seconds.*part));
  }
  fields.insert(fields.end(), {{"last_seconds", json_number(worker.last_seconds)},
                               {"pressed_seconds", json_number(worker.pressed_seconds)},
                               {"rollbacks", text(counters.rollbacks)},
                               {"remote_events", text(counters.remote_events)},
                               {"anti_events", text(counters.anti_events)},
                               {"held_events", text(counters.held_events)},
                               {"messages", text(counters.messages)},
                               {"bytes", text(counters.bytes)},
                               {"migrations", text(counters.migrations)},
                               {"peak_bytes", text(counters.peak_bytes)}});
  return fields;
}

inline std::string json_members(const Fields& fields) {
  std::string out;
  for (const auto& [name, value] : fields) out += text(",\"", name, "\":", value);
  return out;
}

}  // namespace warpkit::detail

namespace warpkit::observe {

inline std::string to_json(const Statistics& statistics) {
  using namespace detail;
  const Summary& summary = statistics.summary;
  std::string out = text("{\"policies\":", json_string(summary.policies),
                         json_members({{"committed_events", text(summary.committed_events)},
                                       {"executed_events", text(summary.executed_events)},
                                       {"wall_seconds", json_number(summary.wall_seconds)},
                                       {"workers_used", text(summary.workers_used)},
                                       {"workers_reason", json_string(summary.workers_reason)},
                                       {"execution", json_string(summary.execution)}}));
  const auto list = [&](std::string_view key, const auto& items, const auto& members) {
    out += text(",\n\"", key, "\":[");
    for (std::size_t i = 0; i < items.size(); ++i)
      out += text(i == 0 ? "\n{" : ",\n{", members(items[i], i), '}');
    out += ']';
  };
  list("workers", statistics.workers, [&](const WorkerStatistics& worker, std::size_t id) {
    return text("\"worker\":", id, json_members(worker_fields(worker, summary.workers.at(id))));
  });
  list("lp_types", statistics.lp_types, [](const TypeStatistics& type, std::size_t /*index*/) {
    return text("\"lp_type\":", json_string(type.name), json_members(effort_fields(type)));
  });
  list("handlers", statistics.handlers, [](const HandlerStatistics& each, std::size_t /*index*/) {
    return text("\"lp_type\":", json_string(each.lp_type), ",\"event\":", json_string(each.event),
                json_members(effort_fields(each)));
  });
  return out + "}\n";
}

/// One table. Its first column says whether a row is a `worker`, an `lp_type` or a `handler`.
inline std::string to_csv(const Statistics& statistics) {
  using namespace detail;
  const Fields columns = worker_fields({}, {});
  std::string out = "scope,name,event";
  for (const auto& column : columns) out += text(',', column.first);
  const auto row = [&](const std::string& head, const Fields& fields) {
    out += text('\n', head);
    for (const auto& field : fields) out += text(',', field.second);
    out.append(columns.size() - fields.size(), ',');
  };
  for (std::size_t id = 0; id < statistics.workers.size(); ++id) {
    row(text("worker,", id, ','),
        worker_fields(statistics.workers[id], statistics.summary.workers.at(id)));
  }
  for (const TypeStatistics& type : statistics.lp_types)
    row(text("lp_type,", csv_cell(type.name), ','), effort_fields(type));
  for (const HandlerStatistics& each : statistics.handlers)
    row(text("handler,", csv_cell(each.lp_type), ',', csv_cell(each.event)), effort_fields(each));
  return out + '\n';
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
