#include "common/run_flags.hpp"

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <string_view>
#include <utility>

#include <unistd.h>
#ifdef WARPKIT_HAS_MPI
#include <mpi.h>
#endif

#include <warpkit/observe/recorder.hpp>
#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/stop_on_signal.hpp>

namespace example {
namespace {

namespace observe = warpkit::observe;
using warpkit::detail::text;

/// Never destroyed, so that a signal during the program's last steps does not cut them short.
const warpkit::StopOnSignal& stopper() {
  static const auto* const only = new warpkit::StopOnSignal;
  return *only;
}

bool is_terminal() {
  const char* kind = std::getenv("TERM");  // NOLINT(concurrency-mt-unsafe): before any thread
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

bool same_file(const std::string& a, const std::string& b) {
  if (a.empty() || b.empty()) return false;
  std::error_code unknown;
  const auto resolved = [&](const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, unknown), unknown);
  };
  return resolved(a) == resolved(b) && !unknown && !std::filesystem::is_other(a, unknown);
}

}  // namespace

void prepare(Request& request, RunFlags& flags) {
  const std::vector<std::pair<const char*, std::string>> files{{"--report", flags.report},
                                                               {"--trace", flags.trace},
                                                               {"--stats", flags.stats},
                                                               {"--save", flags.save},
                                                               {"--resume", flags.resume}};
  // Only a snapshot may replace another.
  for (std::size_t i = 0; i < 3; ++i) {
    for (std::size_t j = i + 1; j < files.size(); ++j) {
      if (!same_file(files[i].second, files[j].second)) continue;
      throw warpkit::Error(
          text(files[i].first, " and ", files[j].first, " both name '", files[i].second, "'."));
    }
  }
  for (std::size_t i = 0; i < 4; ++i) require_writable(request, files[i].first, files[i].second);
  if (flags.check && request.ranks > 1)
    throw warpkit::Error("--check uses one process: run it without mpirun.");
  request.sequential = request.sequential || flags.check;
  flags.progress = (flags.progress || is_terminal()) && !flags.check;
  request.options.report_crashes = true;
  request.options.interrupt = stopper().flag();
}

int announce_signal(const Program& program, const Request& request, const RunFlags& flags) {
  int number = stopper().received();
#ifdef WARPKIT_HAS_MPI
  if (request.ranks > 1) MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
#endif
  if (number == 0) return 0;
  if (request.speaks) {
    std::cerr << text(program.name, ": interrupted by ", number == SIGINT ? "SIGINT" : "SIGTERM",
                      ". The outputs are closed. ",
                      flags.save.empty()
                          ? "No snapshot was asked for with --save."
                          : "The snapshot is saved; go on with --resume " + flags.save,
                      '\n');
  }
  return 128 + number;
}

void watch(observe::ProgressLine& observer, const RunFlags& flags) {
  if (flags.progress) observer.show_on(std::cerr);
}

void watch(observe::Recorder& observer, const RunFlags& flags) {
  watch(observer.progress, flags);
  if (flags.report.empty()) observer.limits.prefix = 0;
  if (!flags.trace.empty()) observer.limits.trace = 100'000;
}

void write_documents(const observe::Recorder& recorder, const RunFlags& flags,
                     const std::string& title) {
  const observe::Recording& recording = recorder.recording();
  std::string failures;
  const auto write = [&](const std::string& path, const auto& content) {
    try {
      if (!path.empty()) observe::write_file(path, content());
    } catch (const warpkit::Error& error) {
      failures += text(failures.empty() ? "" : " ", error.what());
    }
  };
  write(flags.report, [&] { return observe::report_html(recording, title); });
  write(flags.trace, [&] { return observe::trace_json(recording); });
  write(flags.stats, [&] {
    const bool csv = flags.stats.ends_with(".csv") || flags.stats.ends_with(".CSV");
    return csv ? to_csv(recording.statistics) : to_json(recording.statistics);
  });
  if (recording.trace_cut()) {
    std::cerr << "note: the trace was cut at its limit of " << recorder.limits.trace
              << " slices, so it shows only the start of the run.\n";
  }
  if (!failures.empty()) throw warpkit::Error(failures);
}

void print_verdict(const std::vector<std::string>& not_compared) {
  std::cerr << "check: every event was undone and repeated without a difference.\n";
  for (const std::string& type : not_compared)
    std::cerr << "check: " << type << " could not be compared; give it an operator==.\n";
}

}  // namespace example
