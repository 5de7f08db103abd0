// The flags that say how one run is watched, checked, balanced and saved.
#pragma once

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <string>
#include <string_view>
#include <vector>

#include <unistd.h>

#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/program/command_line.ipp>
#include <warpkit/program/optional_recorder.ipp>
#include <warpkit/program/printing.ipp>
#include <warpkit/stop_on_signal.hpp>

namespace warpkit::detail {

/// Never destroyed, so that a signal during the program's last steps does not cut them short.
inline const StopOnSignal& signal_stopper() {
  static const auto* const only = new StopOnSignal;
  return *only;
}

inline bool is_terminal() {
  const char* kind = std::getenv("TERM");  // NOLINT(concurrency-mt-unsafe): before any thread
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

inline bool same_file(const std::string& a, const std::string& b) {
  if (a.empty() || b.empty()) return false;
  std::error_code unknown;
  const auto resolved = [&](const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, unknown), unknown);
  };
  return resolved(a) == resolved(b) && !unknown && !std::filesystem::is_other(a, unknown);
}

[[gnu::cold]] inline void add_run_flags(CLI::App& app, RunFlags& flags) {
  const auto file = [&](const char* flag, std::string& path, const char* help) {
    return add_flag_of_type(app, flag, "FILE", help, [flag, &path](const std::string& given) {
      if (given.empty()) throw CLI::ValidationError(flag, "needs a file name");
      path = given;
    });
  };
  app.add_flag("--progress", flags.progress, "Show progress even if stderr is not a terminal");
  file("--report", flags.report, "Write a diagnosis and charts, as one HTML page");
  file("--trace", flags.trace, "Write the timelines of the run's start, as JSON for Perfetto");
  file("--lp-trace", flags.lp_trace,
       "Write a timeline for each LP, with arrows from cause to event");
  file("--stats", flags.stats, "Write statistics: as CSV if the name ends in .csv, else as JSON");
  app.add_flag("--balance", flags.balance, "Migrate LPs during the run")->excludes("--sequential");
  auto* saving = file("--save", flags.save, "Write a snapshot when the run stops");
  add_time(app, "--save-every", flags.save_every,
           "Also write it after each such span of virtual time")
      ->needs(saving);
  app.add_flag("--save-in-parts", flags.save_in_parts, "Let every rank write its own part of it")
      ->needs(saving);
  file("--resume", flags.resume, "Start from a snapshot");
  auto* checking =
      app.add_flag("--check", flags.check,
                   "Undo and repeat every event, on one core, to find faults in the model");
  for (const char* other : {"--threads", "--simulate", "--balance", "--report", "--trace",
                            "--lp-trace", "--stats", "--save"})
    checking->excludes(other);
}

/// Refuses files that cannot be written, decides on progress, and makes Ctrl-C and SIGTERM stop
/// the run.
[[gnu::cold]] inline void apply_run_flags(RunFlags& flags, program::Request& request) {
  struct File {
    const char* flag;
    const std::string& path;
  };
  const Vector<File> files{{"--report", flags.report},     {"--trace", flags.trace},
                           {"--lp-trace", flags.lp_trace}, {"--stats", flags.stats},
                           {"--save", flags.save},         {"--resume", flags.resume}};
  // Only a snapshot may replace another.
  for (std::size_t i = 0; i < 4; ++i) {
    for (std::size_t j = i + 1; j < files.size(); ++j) {
      if (!same_file(files[i].path, files[j].path)) continue;
      throw_error(files[i].flag, " and ", files[j].flag, " both name '", files[i].path, "'.");
    }
  }
  for (std::size_t i = 0; i < 5; ++i)
    program::require_writable(request, files[i].flag, files[i].path);
  if (flags.check && request.ranks > 1)
    throw_error("--check uses one process: run it without mpirun.");
  request.options.sequential = request.options.sequential || flags.check;
  flags.progress = (flags.progress || is_terminal()) && !flags.check;
  request.options.report_crashes = true;
  request.options.gather_counters = false;
  request.options.interrupt = signal_stopper().flag();
}

/// Collective, after the run. If any rank got a signal, says what was kept and returns the status
/// that a shell would report for that signal; else returns 0.
inline int announce_signal(const program::Request& request, const std::string& save) {
  const int number = most_of_any_rank(request, signal_stopper().received());
  if (number == 0) return 0;
  if (request.speaks) {
    std::cerr << text(request.name, ": interrupted by ", number == SIGINT ? "SIGINT" : "SIGTERM",
                      ". The outputs are closed. ",
                      save.empty() ? "No snapshot was asked for with --save."
                                   : "The snapshot is saved; go on with --resume " + save,
                      '\n');
  }
  return 128 + number;
}

int with_run_flags(int argc, char** argv, const program::About& about,
                   FunctionRef<void(CLI::App&)> add_flags,
                   FunctionRef<void(const program::Request&, const RunFlags&)> body) {
  RunFlags flags;
  const auto add_all_flags = [&](CLI::App& app) {
    add_run_flags(app, flags);
    add_flags(app);
  };
  int signalled = 0;
  const int status =
      program::with_command_line(argc, argv, about, add_all_flags, [&](program::Request request) {
        apply_run_flags(flags, request);
        body(request, flags);
        signalled = announce_signal(request, flags.save);
      });
  return status != 0 ? status : signalled;
}

void RunFlags::watch(OptionalRecorder& observer) const {
  observe::Recorder& recorder = *observer.recorder;
  if (progress) recorder.progress.show_on(std::cerr);
  observer.records = !(report.empty() && trace.empty() && lp_trace.empty() && stats.empty());
  if (report.empty()) recorder.limits.prefix = 0;
  if (!trace.empty() || !lp_trace.empty()) recorder.limits.trace = 100'000;
}

[[gnu::cold]] void RunFlags::write_results(const program::Request& request, const Summary& summary,
                                           const OptionalRecorder& observer,
                                           FunctionRef<void(program::Outcome&)> add_results) const {
  program::Outcome outcome{summary};
  add_results(outcome);
  program::print(request, outcome);
  if (!request.speaks || !observer.records) return;
  const observe::Recorder& recorder = *observer.recorder;
  const observe::Recording& recording = recorder.recording();
  std::string failures;
  const auto write = [&](const std::string& path, const auto& content) {
    try {
      if (!path.empty()) observe::write_file(path, content());
    } catch (const Error& error) {
      add_to_list(failures, error.what(), " ");
    }
  };
  write(report, [&] { return observe::report_html(recording, request.command); });
  write(trace, [&] { return observe::trace_json(recording); });
  write(lp_trace, [&] { return observe::lp_trace_json(recording); });
  write(stats, [&] {
    const bool csv = stats.ends_with(".csv") || stats.ends_with(".CSV");
    return csv ? to_csv(recording.statistics) : to_json(recording.statistics);
  });
  if (recording.trace_cut()) {
    std::cerr << "note: the trace was cut at its limit of " << recorder.limits.trace
              << " slices, so it shows only the start of the run.\n";
  }
  if (!failures.empty()) throw_error(failures);
}

void print_verdict_of_check(const std::vector<std::string>& not_compared) {
  std::cerr << "check: every event was undone and repeated without a difference.\n";
  for (const std::string& type : not_compared)
    std::cerr << "check: " << type << " could not be compared; give it an operator==.\n";
}

}  // namespace warpkit::detail
