// The flags that say how one run is watched, checked, balanced and saved.
#pragma once

#include <string>
#include <vector>

#include "common/command_line.hpp"

namespace warpkit::observe {
class ProgressLine;
class Recorder;
}  // namespace warpkit::observe

namespace example {

/// A path is empty if its flag was not given.
struct RunFlags {
  std::string report;
  std::string trace;
  std::string stats;
  std::string save;
  std::string resume;
  double save_every = 0;
  bool balance = false;
  bool check = false;
  bool progress = false;

  [[nodiscard]] bool records() const { return !(report.empty() && trace.empty() && stats.empty()); }
};

void add_run_flags(CLI::App& app, RunFlags& flags);

/// Refuses files that cannot be written, decides on progress, and makes Ctrl-C and SIGTERM stop
/// the run.
void prepare(Request& request, RunFlags& flags);

/// Collective, after the run. If any rank got a signal, says what was kept and returns the status
/// that a shell would report for that signal; else returns 0.
int announce_signal(const Program& program, const Request& request, const RunFlags& flags);

void watch(warpkit::observe::ProgressLine& observer, const RunFlags& flags);
void watch(warpkit::observe::Recorder& observer, const RunFlags& flags);

/// Writes the report, trace and statistics that were asked for. If one fails, the others are still
/// tried.
void write_documents(const warpkit::observe::Recorder& recorder, const RunFlags& flags,
                     const std::string& title);

void print_verdict(const std::vector<std::string>& not_compared);

}  // namespace example
