// The parts of which a program is made; docs/programs.md describes them.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include <warpkit/host/once.hpp>
#include <warpkit/program/optional_recorder.hpp>
#include <warpkit/program/request.hpp>

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;       // under warpkit::compiled, a model with flags of its own includes <CLI/CLI.hpp>
}

namespace warpkit::detail {

/// The flags that say how one run is watched, checked, balanced and saved. A path is empty if its
/// flag was not given.
struct RunFlags {
  std::string save;
  std::string resume;
  program::TimeValue save_every;
  bool save_in_parts = false;
  bool balance = false;
  bool check = false;
  bool progress = false;
  std::string report;
  std::string trace;
  std::string lp_trace;
  std::string stats;

  /// Sets the observer up for the progress line and the documents that were asked for.
  WARPKIT_DETAIL_SHELL void watch(OptionalRecorder& observer) const;

  /// Prints the outcome, to which `add_results` adds the model's own, and writes those documents.
  /// If one fails, the others are still tried.
  WARPKIT_DETAIL_SHELL void write_results(const program::Request& request, const Summary& summary,
                                          const OptionalRecorder& observer,
                                          FunctionRef<void(program::Outcome&)> add_results) const;
};

/// As `with_command_line`, with the RunFlags too. Ctrl-C and SIGTERM stop the run.
WARPKIT_DETAIL_SHELL int with_run_flags(
    int argc, char** argv, const program::About& about, FunctionRef<void(CLI::App&)> add_flags,
    FunctionRef<void(const program::Request&, const RunFlags&)> body);

WARPKIT_DETAIL_SHELL void print_verdict_of_check(const std::vector<std::string>& not_compared);

WARPKIT_DETAIL_SHELL void add_choice_by_index(CLI::App& app, const std::string& flag,
                                              std::size_t initial,
                                              const std::vector<std::string>& names,
                                              const std::string& help,
                                              const std::function<void(std::size_t)>& choose);

}  // namespace warpkit::detail

namespace warpkit::program {

/// Adds a flag that picks an enumerator by name. `names` follow the enumerators, which count from
/// 0.
template <class Enum>
void add_choice(CLI::App& app, const std::string& flag, Enum& value,
                const std::vector<std::string>& names, const std::string& help) {
  detail::add_choice_by_index(app, flag, static_cast<std::size_t>(value), names, help,
                              [&value](std::size_t index) { value = static_cast<Enum>(index); });
}

/// Collective. Parses the command line, joins the other ranks if a launcher started any, and calls
/// `body`. Throws no std::exception: it prints the error once, and returns the exit status.
WARPKIT_DETAIL_SHELL int with_command_line(int argc, char** argv, const About& about,
                                           detail::FunctionRef<void(CLI::App&)> add_flags,
                                           detail::FunctionRef<void(const Request&)> body);

/// Collective. Throws an Error that names the flag, unless the path is empty or rank 0 can write
/// it.
WARPKIT_DETAIL_SHELL void require_writable(const Request& request, const std::string& flag,
                                           const std::string& path);

/// Prints the outcome on rank 0, for people or as one line of JSON. Not collective.
WARPKIT_DETAIL_SHELL void print(const Request& request, const Outcome& outcome);

}  // namespace warpkit::program
