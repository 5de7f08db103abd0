// The flags that say how one run is watched, checked, balanced and saved.
#pragma once

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <unistd.h>

#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/program/command_line.hpp>
#include <warpkit/program/optional_recorder.hpp>
#include <warpkit/stop_on_signal.hpp>

namespace warpkit::detail {

/// A path is empty if its flag was not given.
template <class = void>
class RunFlags {
 public:
  std::string save;
  std::string resume;
  program::TimeValue save_every;
  bool save_in_parts = false;
  bool balance = false;
  bool check = false;

  [[nodiscard]] bool records() const {
    return !(report_.empty() && trace_.empty() && lp_trace_.empty() && stats_.empty());
  }

  [[gnu::cold, gnu::noinline]] void add_to(CLI::App& app) {
    const auto file = [&](const char* flag, std::string& path, const char* help) {
      const auto named = [](const std::string& given) {
        return given.empty() ? "needs a file name" : "";
      };
      return app.add_option(flag, path, help)->type_name("FILE")->check(named);
    };
    app.add_flag("--progress", progress_, "Show progress even if stderr is not a terminal");
    file("--report", report_, "Write a diagnosis and charts, as one HTML page");
    file("--trace", trace_, "Write the timelines of the run's start, as JSON for Perfetto");
    file("--lp-trace", lp_trace_, "Write a timeline for each LP, with arrows from cause to event");
    file("--stats", stats_, "Write statistics: as CSV if the name ends in .csv, else as JSON");
    app.add_flag("--balance", balance, "Migrate LPs during the run")->excludes("--sequential");
    auto* saving = file("--save", save, "Write a snapshot when the run stops");
    add_time(app, "--save-every", save_every, "Also write it after each such span of virtual time")
        ->needs(saving);
    app.add_flag("--save-in-parts", save_in_parts, "Let every rank write its own part of it")
        ->needs(saving);
    file("--resume", resume, "Start from a snapshot");
    auto* checking = app.add_flag(
        "--check", check, "Undo and repeat every event, on one core, to find faults in the model");
    for (const char* other : {"--threads", "--simulate", "--balance", "--report", "--trace",
                              "--lp-trace", "--stats", "--save"})
      checking->excludes(other);
  }

  /// Refuses files that cannot be written, decides on progress, and makes Ctrl-C and SIGTERM stop
  /// the run.
  [[gnu::cold, gnu::noinline]] void prepare(program::Request& request) {
    const std::vector<std::pair<const char*, std::string>> files{
        {"--report", report_}, {"--trace", trace_}, {"--lp-trace", lp_trace_},
        {"--stats", stats_},   {"--save", save},    {"--resume", resume}};
    // Only a snapshot may replace another.
    for (std::size_t i = 0; i < 4; ++i) {
      for (std::size_t j = i + 1; j < files.size(); ++j) {
        if (!same_file(files[i].second, files[j].second)) continue;
        throw Error(
            text(files[i].first, " and ", files[j].first, " both name '", files[i].second, "'."));
      }
    }
    for (std::size_t i = 0; i < 5; ++i)
      program::require_writable(request, files[i].first, files[i].second);
    if (check && request.ranks > 1) throw Error("--check uses one process: run it without mpirun.");
    request.options.sequential = request.options.sequential || check;
    progress_ = (progress_ || is_terminal()) && !check;
    request.options.report_crashes = true;
    request.options.gather_counters = false;
    request.options.interrupt = stopper().flag();
  }

  void watch(observe::ProgressLine& observer) const {
    if (progress_) observer.show_on(std::cerr);
  }

  void watch(OptionalRecorder<>& observer) const {
    watch(observer.recorder.progress);
    observer.records = records();
    if (report_.empty()) observer.recorder.limits.prefix = 0;
    if (!trace_.empty() || !lp_trace_.empty()) observer.recorder.limits.trace = 100'000;
  }

  /// Writes the report, trace and statistics that were asked for. If one fails, the others are
  /// still tried.
  [[gnu::cold, gnu::noinline]] void write_documents(const observe::Recorder& recorder,
                                                    const std::string& title) const {
    const observe::Recording& recording = recorder.recording();
    std::string failures;
    const auto write = [&](const std::string& path, const auto& content) {
      try {
        if (!path.empty()) observe::write_file(path, content());
      } catch (const Error& error) {
        failures += text(failures.empty() ? "" : " ", error.what());
      }
    };
    write(report_, [&] { return observe::report_html(recording, title); });
    write(trace_, [&] { return observe::trace_json(recording); });
    write(lp_trace_, [&] { return observe::lp_trace_json(recording); });
    write(stats_, [&] {
      const bool csv = stats_.ends_with(".csv") || stats_.ends_with(".CSV");
      return csv ? to_csv(recording.statistics) : to_json(recording.statistics);
    });
    if (recording.trace_cut()) {
      std::cerr << "note: the trace was cut at its limit of " << recorder.limits.trace
                << " slices, so it shows only the start of the run.\n";
    }
    if (!failures.empty()) throw Error(failures);
  }

  static void print_verdict(const std::vector<std::string>& not_compared) {
    std::cerr << "check: every event was undone and repeated without a difference.\n";
    for (const std::string& type : not_compared)
      std::cerr << "check: " << type << " could not be compared; give it an operator==.\n";
  }

  /// Collective, after the run. If any rank got a signal, says what was kept and returns the status
  /// that a shell would report for that signal; else returns 0.
  [[nodiscard, gnu::cold, gnu::noinline]] int announce_signal(
      const program::Request& request) const {
    const int number = most_of_any_rank(request, stopper().received());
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

 private:
  /// Never destroyed, so that a signal during the program's last steps does not cut them short.
  static const StopOnSignal& stopper() {
    static const auto* const only = new StopOnSignal;
    return *only;
  }

  static bool is_terminal() {
    const char* kind = std::getenv("TERM");  // NOLINT(concurrency-mt-unsafe): before any thread
    return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
  }

  static bool same_file(const std::string& a, const std::string& b) {
    if (a.empty() || b.empty()) return false;
    std::error_code unknown;
    const auto resolved = [&](const std::string& path) {
      return std::filesystem::weakly_canonical(std::filesystem::absolute(path, unknown), unknown);
    };
    return resolved(a) == resolved(b) && !unknown && !std::filesystem::is_other(a, unknown);
  }

  std::string report_;
  std::string trace_;
  std::string lp_trace_;
  std::string stats_;
  bool progress_ = false;
};
WARPKIT_DETAIL_ONCE(class RunFlags<>);

}  // namespace warpkit::detail
