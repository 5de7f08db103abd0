// The files that answer a user's questions: the critical path, and the timeline.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include <warpkit/observe/files.hpp>

#include "goal/critical_path.hpp"

namespace goal {

/// Reads a rank's names once, when the first is asked for.
class Names {
 public:
  explicit Names(const Schedule& schedule) : schedule_(&schedule) {}

  const std::string& operator()(std::uint32_t rank, std::uint32_t operation) {
    const auto [known, is_new] = names_.try_emplace(rank);
    if (is_new) known->second = schedule_->names(rank);
    return known->second.at(operation);
  }

 private:
  const Schedule* schedule_;
  std::map<std::uint32_t, std::vector<std::string>> names_;
};

inline std::string path_csv(const std::vector<Segment>& path, const Schedule& schedule) {
  Names names(schedule);
  std::string out = "start_ns,end_ns,rank,activity,operation_rank,operation\n";
  for (const Segment& each : path) {
    out +=
        example::text(each.start, ',', each.end, ',', each.rank, ',',
                      activity_names.at(static_cast<std::size_t>(each.activity)), ',', each.owner,
                      ',', warpkit::observe::csv_cell(names(each.owner, each.operation)), '\n');
  }
  return out;
}

/// In the Chrome trace event format: a process for each rank, a track for each CPU, and an arrow
/// for each message that has arrived.
inline std::string timeline_json(const Steps& steps, const Schedule& schedule) {
  const auto micro = [](Nanoseconds time) {
    return std::to_string(time / 1000) + '.' + std::to_string(1000 + time % 1000).substr(1);
  };
  Names names(schedule);
  std::string out = R"({"displayTimeUnit":"ns","traceEvents":[)";
  for (std::uint32_t rank = 0; rank < steps.size(); ++rank) {
    out += example::text(rank == 0 ? "\n" : ",\n", R"({"ph":"M","name":"process_name","pid":)",
                         rank, R"(,"args":{"name":"rank )", rank, "\"}}");
    for (const Step& step : steps[rank]) {
      if (step.deed == Deed::recv || step.deed == Deed::release) continue;
      const bool arrives = step.deed == Deed::arrival;
      const std::uint32_t owner = arrives ? step.peer : rank;
      const std::string title = step.deed == Deed::calc
                                    ? "calc"
                                    : (arrives ? "from " : "to ") + std::to_string(step.peer);
      const std::string start = example::text(",\n{\"pid\":", rank, ",\"tid\":", +step.cpu,
                                              ",\"ts\":", micro(step.start));
      out += example::text(start, R"(,"ph":"X","dur":)",
                           micro(std::max<Nanoseconds>(0, step.cpu_until - step.start)),
                           R"(,"name":")", title, R"(","args":{"operation":)",
                           warpkit::observe::json_string(names(owner, step.operation)), "}}");
      if (step.deed == Deed::calc) continue;
      out += example::text(start, arrives ? R"(,"ph":"f","bp":"e")" : R"(,"ph":"s")",
                           R"(,"name":"message","cat":"message","id":)",
                           std::uint64_t{step.operation} * steps.size() + owner, '}');
    }
  }
  return out + "\n]}\n";
}

}  // namespace goal
