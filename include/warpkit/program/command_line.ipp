// The flags that every program has, and its start and end: ranks, errors, the exit status.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <memory>
#include <optional>

#include <CLI/CLI.hpp>

#include <warpkit/observe/files.hpp>
#include <warpkit/program/command_line.hpp>
#include <warpkit/program/config_file.hpp>
#include <warpkit/program/number_flags.hpp>
#include <warpkit/transport/simulated.hpp>
#ifdef WARPKIT_HAS_MPI
#include <warpkit/transport/mpi.hpp>
#endif

namespace warpkit::detail {

inline bool launched_by_mpi() {
  const auto names = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is one thread so far
  return std::any_of(names.begin(), names.end(),
                     [](const char* name) { return std::getenv(name) != nullptr; });
}

/// The largest of the ranks' values. Collective.
inline int most_of_any_rank([[maybe_unused]] const program::Request& request, int value) {
#ifdef WARPKIT_HAS_MPI
  if (request.ranks > 1) MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
#endif
  return value;
}

/// `--machine`: the costs of the simulated transport, as in "workstation,event=45e-9,threads=2".
[[gnu::cold]] inline void apply_machine_item(const std::string& item,
                                             transport::Simulated& machine) {
  using transport::Costs;
  for (const auto& [name, costs] :
       {std::pair("workstation", Costs::workstation()),
        std::pair("blue_waters", Costs::blue_waters()), std::pair("tungsten", Costs::tungsten())}) {
    if (item == name) return void(machine.costs = costs);
  }
  const std::size_t equals = std::min(item.find('='), item.size());
  const std::string name = item.substr(0, equals);
  double Costs::*cost = nullptr;
  std::string names;
  for (const auto& [known, member] : cost_names) {
    if (known == name) cost = member;
    names += text(", ", known);
  }
  if (cost == nullptr && name != "threads") {
    throw_error("--machine: '", item, "' is not workstation, blue_waters or tungsten, nor ",
                "NAME=NUMBER for one of threads", names, ".");
  }
  const std::string number = item.substr(std::min(equals + 1, item.size()));
  char* end = nullptr;
  const double value = std::strtod(number.c_str(), &end);
  if (number.empty() || *end != '\0' || !(value >= 0 && value <= 16384) ||
      (name == "threads" && (value < 1 || value != std::floor(value)))) {
    throw_error("--machine: ", name, " needs a ",
                name == "threads" ? "whole number from 1" : "number from 0", " to 16384, not '",
                number, "'.");
  }
  if (name == "threads") {
    machine.threads = static_cast<std::uint32_t>(value);
  } else {
    machine.costs.*cost = value;
  }
}

[[gnu::cold]] inline void add_common_flags(CLI::App& app, program::Request& request,
                                           transport::Simulated& machine) {
  constexpr double huge = std::numeric_limits<double>::max();
  Options& options = request.options;
  auto* sequential = app.add_flag("--sequential", options.sequential, "Run on one core");
  auto* threads = add_number(app, "--threads", options.threads, 1, 4096,
                             "Workers in each process (default: one per core)")
                      ->excludes(sequential);
  auto* simulate = add_number(app, "--simulate", machine.workers, 1, 16384,
                              "Run this many workers on the simulated transport")
                       ->excludes(sequential)
                       ->excludes(threads);
  const auto describe = [&machine](const std::vector<std::string>& items) {
    for (const std::string& item : items) apply_machine_item(item, machine);
  };
  app.add_option_function<std::vector<std::string>>(
         "--machine", describe, "Its costs, such as workstation,event=45e-9,threads=2")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("LIST")
      ->needs(simulate);
  add_time(app, "--end", request.end, "Commit the events before this time")
      ->default_str(spell_time(request.end));
  add_number(app, "--seed", options.seed, 0, huge, "The seed of the LPs' random streams")
      ->default_str(text(options.seed));
  add_size(app, "--memory", options.memory, "The budget of each process, such as 256M");
  add_number(app, "--wall-limit", options.wall_limit, 0, huge, "Stop after this many seconds");
  app.add_flag("--json", request.json, "Print one line of JSON in place of the summary");
  app.set_config("--config", "", "Read flags from a file of `name = value` lines")
      ->type_name("FILE");
  app.config_formatter(std::make_shared<ConfigFile>(app));
}

void add_choice_by_index(CLI::App& app, const std::string& flag, std::size_t initial,
                         const std::vector<std::string>& names, const std::string& help,
                         const std::function<void(std::size_t)>& choose) {
  const auto by_name = [choose, names](const std::string& name) {
    choose(static_cast<std::size_t>(std::find(names.begin(), names.end(), name) - names.begin()));
  };
  app.add_option_function<std::string>(flag, by_name, help)
      ->check(CLI::IsMember(names))
      ->default_str(names.at(initial));
}

}  // namespace warpkit::detail

namespace warpkit::program {

[[gnu::cold]] int with_command_line(int argc, char** argv, const About& about,
                                    detail::FunctionRef<void(CLI::App&)> add_flags,
                                    detail::FunctionRef<void(const Request&)> body) {
  Request request{.end = about.end};
  request.name = about.name != nullptr ? about.name : argc > 0 ? argv[0] : "";
  if (about.name == nullptr) request.name.erase(0, request.name.rfind('/') + 1);
#ifdef WARPKIT_HAS_MPI
  std::optional<transport::MpiSession> mpi;
#endif
  try {
    request.command = request.name;
    for (int i = 1; i < argc; ++i) request.command.append(" ").append(argv[i]);
    if (detail::launched_by_mpi()) {
#ifdef WARPKIT_HAS_MPI
      request.speaks = mpi.emplace(argc, argv).rank() == 0;
      request.options.transport = transport::Mpi{};
      request.ranks = static_cast<int>(mpi->ranks());
#else
      detail::throw_error(
          "this program was built without MPI, so it cannot run under a launcher. Link it to "
          "warpkit::mpi or warpkit::compiled_mpi, or compile it with mpicxx -DWARPKIT_HAS_MPI.");
#endif
    }
    CLI::App app(about.about, request.name);
    transport::Simulated machine{.workers = 0};
    detail::add_common_flags(app, request, machine);
    add_flags(app);
    detail::read_numbers_strictly(app);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return request.speaks ? app.exit(error) : error.get_exit_code();
    }
    if (request.ranks > 1 && (request.options.sequential || machine.workers != 0))
      detail::throw_error("--sequential and --simulate use one process: run them without mpirun.");
    if (machine.workers != 0) request.options.transport = machine;
    if (request.json) request.options.output = &std::cerr;  // keeps standard output one line
    body(request);
    if (!std::cout.flush()) detail::throw_error("cannot write to standard output.");
    return 0;
  } catch (const std::exception& error) {
    if (request.speaks) std::cerr << request.name << ": " << error.what() << '\n';
    return 1;
  }
}

void require_writable(const Request& request, const std::string& flag, const std::string& path) {
  if (path.empty()) return;
  std::string cause;
  try {
    if (request.speaks) observe::require_writable(path);
  } catch (const Error& error) {
    cause = error.what();
  }
  if (detail::most_of_any_rank(request, cause.empty() ? 0 : 1) != 0)
    detail::throw_error(flag + ": " + cause);
}

}  // namespace warpkit::program
