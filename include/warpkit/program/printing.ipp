// How a program prints a run: for people, or as one line of JSON.
#pragma once

#include <algorithm>
#include <iostream>
#include <string>

#include <warpkit/io/writers.hpp>
#include <warpkit/program/command_line.hpp>

namespace warpkit::detail {

[[gnu::cold]] inline std::string json_line(const program::Outcome& outcome) {
  const Summary& run = outcome.summary;
  JsonObject json;
  json.set("committed_events", run.committed_events);
  json.set("executed_events", run.executed_events);
  json.set("undone_events", run.undone_events);
  json.set("efficiency", run.efficiency());
  json.set("event_rate", run.event_rate());
  json.set("wall_seconds", run.wall_seconds);
  if (outcome.digest) json.set("digest", hexadecimal(*outcome.digest));
  json.set("stop_reason", to_string(run.stop_reason));
  json.set("time", run.time);
  if (!run.time_unit.empty()) json.set("time_unit", run.time_unit);
  json.set("workers", run.layout.workers);
  json.set("workers_used", run.workers_used);
  json.set("workers_reason", run.workers_reason);
  json.set("execution", run.execution);
  json.set("window_events", run.window_events);
  json.set("spoilt_windows", run.spoilt_windows);
  json.set("safe_events", run.safe_events);
  json.set("replayed_events", run.replayed_events);
  json.set("repeated_sends", run.repeated_sends);
  json.set("rollbacks", run.rollbacks);
  json.set("multi_events", run.multi_events);
  json.set("gvt_rounds", run.gvt_rounds);
  json.set("gvt_lag", run.gvt_lag);
  json.set("reductions", run.reductions);
  json.set("remote_events", run.remote_events);
  json.set("anti_events", run.anti_events);
  json.set("held_events", run.held_events);
  json.set("annihilated_events", run.annihilated_events);
  json.set("messages", run.messages);
  json.set("bytes", run.bytes);
  json.set("migrations", run.migrations);
  json.set("idle_seconds", run.idle_seconds);
  json.set("peak_bytes", run.peak_bytes);
  json.set("policies", run.policies);
  for (const program::Figure& figure : outcome.figures)
    std::visit([&](const auto& value) { json.replace(figure.key, value); }, figure.value);
  return json.json() + '\n';
}

[[gnu::cold]] inline void print_for_people(const program::Outcome& outcome) {
  std::cout << outcome.summary;
  if (outcome.digest) std::cout << "digest      " << hexadecimal(*outcome.digest) << '\n';
  std::size_t width = 11;
  for (const program::Figure& figure : outcome.figures) width = std::max(width, figure.key.size());
  for (const program::Figure& figure : outcome.figures) {
    const auto show = [&]<class Value>(const Value& value) {
      if constexpr (std::same_as<Value, std::vector<std::int64_t>>) {
        for (std::size_t i = 0; i < value.size(); ++i)
          std::cout << text(figure.key, '[', i, "] ", value[i], '\n');
      } else {
        std::cout << figure.key << std::string(width + 1 - figure.key.size(), ' ') << value << '\n';
      }
    };
    std::visit(show, figure.value);
  }
}

}  // namespace warpkit::detail

namespace warpkit::program {

void print(const Request& request, const Outcome& outcome) {
  if (!request.speaks) return;
  const Layout& layout = outcome.summary.layout;
  if (outcome.summary.workers_used > layout.cores * layout.ranks && !layout.simulated) {
    std::cerr << "warning: " << layout.threads << " threads shared " << layout.cores << " core(s)."
              << (layout.ranks > 1 ? " Try `mpirun --bind-to none`, or fewer threads.\n" : "\n");
  }
  if (!request.json) return detail::print_for_people(outcome);
  std::cout << detail::json_line(outcome);
}

}  // namespace warpkit::program
