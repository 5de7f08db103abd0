// What every model program shares: its flags, its ranks, and how it prints a run.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include <warpkit/options.hpp>
#include <warpkit/summary.hpp>

#include "common/figures.hpp"

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace example {

struct Program {
  const char* name;
  const char* about;
  double end;  ///< the default; infinity to run until no event is left
};

/// The common flags, parsed.
struct Request {
  warpkit::Options options;
  double end = 0;
  bool sequential = false;
  bool json = false;
  bool speaks = true;  ///< this is rank 0
  int ranks = 1;
  std::string command{};  ///< as it was typed
};

struct Outcome {
  warpkit::Summary summary;
  std::uint64_t digest = 0;
  Figures figures;
};

/// Parses the command line, joins the other ranks if a launcher started any, and calls `body`.
/// Prints any error once, and returns the exit status.
int with_command_line(int argc, char** argv, const Program& program,
                      const std::function<void(CLI::App&)>& add_flags,
                      const std::function<void(const Request&)>& body);

/// Collective. Throws on every rank, naming the flag, unless the path is empty or rank 0 can write
/// it.
void require_writable(const Request& request, const std::string& flag, const std::string& path);

/// Prints the summary for people, or one line of JSON.
void print(const Request& request, const Outcome& outcome);

}  // namespace example
