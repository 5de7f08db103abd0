#include "common/command_line.hpp"

#include <algorithm>
#include <cstdlib>
#include <iomanip>
#include <iostream>
#include <optional>

#include <CLI/CLI.hpp>
#include <nlohmann/json.hpp>

#include <warpkit/observe/files.hpp>
#include <warpkit/transport/simulated.hpp>
#ifdef WARPKIT_HAS_MPI
#include <warpkit/transport/mpi.hpp>
#endif

#include "common/digest.hpp"
#include "common/number_flags.hpp"
#include "common/run_flags.hpp"

namespace example {
namespace {

bool launched_by_mpi() {
  const auto names = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is one thread so far
  return std::any_of(names.begin(), names.end(),
                     [](const char* name) { return std::getenv(name) != nullptr; });
}

/// Takes a number from `low` to `high`; NaN is not among them.
CLI::Validator between(double low, double high) {
  return {[=](const std::string& given) {
            double value = 0;
            if (CLI::detail::lexical_cast(given, value) && value >= low && value <= high)
              return std::string();
            return warpkit::detail::text("'", given, "' is not a number from ", low, " to ", high);
          },
          ""};
}

void add_common_flags(CLI::App& app, Request& request, warpkit::transport::Simulated& machine) {
  constexpr double huge = std::numeric_limits<double>::max();
  warpkit::Options& options = request.options;
  auto* sequential = app.add_flag("--sequential", request.sequential, "Run sync::Sequential");
  auto* threads = app.add_option("--threads", options.threads,
                                 "Workers in each process (default: one per core)")
                      ->check(between(1, 4096))
                      ->excludes(sequential);
  app.add_option("--simulate", machine.workers, "Run this many workers on the simulated transport")
      ->check(between(1, 16384))
      ->excludes(sequential)
      ->excludes(threads);
  app.add_option("--end", request.end, "Commit the events before this time")
      ->check(between(0, std::numeric_limits<double>::infinity()))
      ->capture_default_str();
  app.add_option("--seed", options.seed, "The seed of the LPs' random streams")
      ->check(between(0, huge))
      ->capture_default_str();
  app.add_option("--memory", options.memory, "The budget of each process, such as 256M")
      ->transform(CLI::AsSizeValue(false).description(""))
      ->check(between(1, huge))
      ->type_name("SIZE");
  app.add_option("--wall-limit", options.wall_limit, "Stop after this many seconds")
      ->check(between(0, huge));
  app.add_flag("--json", request.json, "Print one line of JSON in place of the summary");
}

nlohmann::ordered_json to_json(const Outcome& outcome) {
  const warpkit::Summary& run = outcome.summary;
  nlohmann::ordered_json json{{"committed_events", run.committed_events},
                              {"executed_events", run.executed_events},
                              {"undone_events", run.undone_events},
                              {"efficiency", run.efficiency()},
                              {"event_rate", run.event_rate()},
                              {"wall_seconds", run.wall_seconds},
                              {"digest", hex(outcome.digest)},
                              {"stop_reason", to_string(run.stop_reason)},
                              {"time", run.time},
                              {"workers", run.layout.workers},
                              {"workers_used", run.workers_used},
                              {"workers_reason", run.workers_reason},
                              {"safe_events", run.safe_events},
                              {"replayed_events", run.replayed_events},
                              {"rollbacks", run.rollbacks},
                              {"multi_events", run.multi_events},
                              {"gvt_rounds", run.gvt_rounds},
                              {"gvt_lag", run.gvt_lag},
                              {"reductions", run.reductions},
                              {"remote_events", run.remote_events},
                              {"anti_events", run.anti_events},
                              {"held_events", run.held_events},
                              {"annihilated_events", run.annihilated_events},
                              {"messages", run.messages},
                              {"bytes", run.bytes},
                              {"migrations", run.migrations},
                              {"idle_seconds", run.idle_seconds},
                              {"peak_bytes", run.peak_bytes},
                              {"policies", run.policies}};
  for (const Figure& figure : outcome.figures) {
    std::visit([&](const auto& value) { json[figure.key] = value; }, figure.value);
  }
  return json;
}

}  // namespace

int with_command_line(int argc, char** argv, const Program& program,
                      const std::function<void(CLI::App&)>& add_flags,
                      const std::function<void(const Request&)>& body) {
  Request request{.options = {}, .end = program.end};
#ifdef WARPKIT_HAS_MPI
  std::optional<warpkit::transport::MpiSession> mpi;
#endif
  try {
    request.command = program.name;
    for (int i = 1; i < argc; ++i) request.command.append(" ").append(argv[i]);
    if (launched_by_mpi()) {
#ifdef WARPKIT_HAS_MPI
      request.speaks = mpi.emplace(argc, argv).rank() == 0;
      request.options.transport = warpkit::transport::Mpi{};
      request.ranks = static_cast<int>(mpi->ranks());
#else
      throw warpkit::Error(
          "this program was built without MPI, so it cannot run under a launcher.");
#endif
    }
    CLI::App app(program.about, program.name);
    warpkit::transport::Simulated machine{.workers = 0};
    add_common_flags(app, request, machine);
    add_flags(app);
    read_numbers_strictly(app);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return request.speaks ? app.exit(error) : error.get_exit_code();
    }
    if (request.ranks > 1 && (request.sequential || machine.workers != 0)) {
      throw warpkit::Error("--sequential and --simulate use one process: run them without mpirun.");
    }
    if (machine.workers != 0) request.options.transport = machine;
    if (request.json) request.options.output = &std::cerr;  // keeps standard output one line
    body(request);
    if (!std::cout.flush()) throw warpkit::Error("cannot write to standard output.");
    return 0;
  } catch (const std::exception& error) {
    if (request.speaks) std::cerr << program.name << ": " << error.what() << '\n';
    return 1;
  }
}

void add_run_flags(CLI::App& app, RunFlags& flags) {
  const auto file = [&](const char* flag, std::string& path, const char* help) {
    const auto named = [](const std::string& given) {
      return given.empty() ? "needs a file name" : "";
    };
    return app.add_option(flag, path, help)->type_name("FILE")->check(named);
  };
  app.add_flag("--progress", flags.progress, "Show progress even if stderr is not a terminal");
  file("--report", flags.report, "Write a diagnosis and charts, as one HTML page");
  file("--trace", flags.trace, "Write the timelines of the run's start, as JSON for Perfetto");
  file("--stats", flags.stats, "Write statistics: as CSV if the name ends in .csv, else as JSON");
  app.add_flag("--balance", flags.balance, "Migrate LPs during the run")->excludes("--sequential");
  auto* save = file("--save", flags.save, "Write a snapshot when the run stops");
  app.add_option("--save-every", flags.save_every,
                 "Also write it after each such span of virtual time")
      ->check(between(0, std::numeric_limits<double>::max()))
      ->needs(save);
  file("--resume", flags.resume, "Start from a snapshot");
  auto* check =
      app.add_flag("--check", flags.check,
                   "Undo and repeat every event, on one core, to find faults in the model");
  for (const char* other :
       {"--threads", "--simulate", "--balance", "--report", "--trace", "--stats", "--save"})
    check->excludes(other);
}

void require_writable(const Request& request, const std::string& flag, const std::string& path) {
  if (path.empty()) return;
  std::string cause;
  try {
    if (request.speaks) warpkit::observe::require_writable(path);
  } catch (const warpkit::Error& error) {
    cause = error.what();
  }
  int failed = cause.empty() ? 0 : 1;
#ifdef WARPKIT_HAS_MPI
  if (request.ranks > 1) MPI_Bcast(&failed, 1, MPI_INT, 0, MPI_COMM_WORLD);
#endif
  if (failed != 0) throw warpkit::Error(flag + ": " + cause);
}

void print(const Request& request, const Outcome& outcome) {
  if (!request.speaks) return;
  const warpkit::Layout& layout = outcome.summary.layout;
  if (outcome.summary.workers_used > layout.cores * layout.ranks && !layout.simulated) {
    std::cerr << "warning: " << layout.threads << " threads shared " << layout.cores << " core(s)."
              << (layout.ranks > 1 ? " Try `mpirun --bind-to none`, or fewer threads.\n" : "\n");
  }
  if (request.json) {
    std::cout << to_json(outcome).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)
              << '\n';
    return;
  }
  std::cout << outcome.summary << "digest      " << hex(outcome.digest) << '\n';
  std::size_t width = 11;
  for (const Figure& figure : outcome.figures) width = std::max(width, figure.key.size());
  for (const Figure& figure : outcome.figures) {
    std::cout << std::left << std::setw(static_cast<int>(width)) << figure.key << ' ';
    std::visit([](const auto& value) { std::cout << value << '\n'; }, figure.value);
  }
}

}  // namespace example
