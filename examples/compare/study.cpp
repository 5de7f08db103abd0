#include "compare/study.hpp"

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <limits>
#include <sstream>

#include <CLI/CLI.hpp>

#include <warpkit/observe/files.hpp>

#include "common/digest.hpp"

namespace comparing {
namespace {

CLI::Validator above_zero() {
  return {[](const std::string& given) {
            const double value = std::strtod(given.c_str(), nullptr);
            const bool fine = value > 0 && value < std::numeric_limits<double>::infinity();
            return fine ? std::string() : "'" + given + "' is not a finite number above 0";
          },
          ""};
}

void add_numbers(CLI::App& app, warpkit::Options& options) {
  const std::string group = "The policies' numbers (each tunes itself unless given)";
  const auto number = [&](const char* flag, auto& value, const char* help) {
    app.add_option(flag, value, help)->check(above_zero())->group(group);
  };
  number("--window", options.window, "sync::Window, sync::Speculative: in virtual time");
  number("--event-limit", options.event_limit, "sync::Bsp: events per superstep");
  number("--hold-cutoff", options.hold_cutoff, "hold::Fixed: in virtual time");
  number("--bucket-width", options.bucket_width, "gvt::Bucketed: in virtual time");
  number("--gvt-period", options.gvt_period, "A worker's events between GVT rounds");
  number("--checkpoint-interval", options.checkpoint_interval, "checkpoint::Periodic: in events");
  number("--batch-events", options.batching.events, "A packet leaves with this many events,");
  number("--batch-age", options.batching.age, "or after this many seconds");
  app.add_flag("!--no-urgent", options.batching.urgent, "Urgent events wait like the others")
      ->group(group);
  app.add_flag("--mesh", options.batching.mesh, "Route packets along a row, then a column")
      ->group(group);
}

void take_numbers(const warpkit::Options& from, warpkit::Options& to) {
  to.window = from.window;
  to.event_limit = from.event_limit;
  to.hold_cutoff = from.hold_cutoff;
  to.bucket_width = from.bucket_width;
  to.gvt_period = from.gvt_period;
  to.checkpoint_interval = from.checkpoint_interval;
  to.batching = from.batching;
}

/// As in 1,234,567.
std::string grouped(std::uint64_t number) {
  return number < 1000
             ? std::to_string(number)
             : grouped(number / 1000) + ',' + std::to_string(1000 + number % 1000).substr(1);
}

std::string fixed(double value, int decimals, const char* unit) {
  std::ostringstream out;
  out << std::fixed << std::setprecision(decimals) << value << unit;
  return out.str();
}

void print_row(const std::vector<std::string>& cells) {
  constexpr std::array widths{11, 13, 11, 11, 11, 11, 11, 18};
  std::cout << std::left << std::setw(20) << cells[0] << std::right;
  for (std::size_t i = 1; i < cells.size(); ++i)
    std::cout << std::setw(widths.at(i - 1)) << ' ' + cells[i];
  std::cout << '\n' << std::flush;  // a run can be long, so show each as it ends
}

}  // namespace

void Study::show(const warpkit::Trial& trial, warpkit::program::Figures figures,
                 warpkit::observe::Statistics statistics) {
  if (!request.speaks) return;
  if (!trial.skipped.empty()) {
    std::cerr << trial.policy << " is left out: " << trial.skipped << ".\n";
    return;
  }
  const warpkit::Summary& run = trial.summary;
  statistics.summary = run;
  runs.push_back({trial.policy, std::move(statistics)});
  if (request.json) {
    figures.push_back({"policy", trial.policy});
    return warpkit::program::print(request, {run, trial.digest, std::move(figures)});
  }
  if (runs.size() == 1) {
    print_row({"policy", "time", "events/s", "efficiency", "rollbacks", "messages", "GVT rounds",
               "reductions", "digest"});
  }
  print_row({trial.policy, fixed(1000 * run.wall_seconds, 1, " ms"),
             grouped(static_cast<std::uint64_t>(run.event_rate())),
             fixed(100 * run.efficiency(), 1, "%"), grouped(run.rollbacks), grouped(run.messages),
             grouped(run.gvt_rounds), grouped(run.reductions), example::hex(trial.digest)});
}

int dispatch(int argc, char** argv, std::span<const Offer> offers) {
  for (const std::string_view argument : std::span(argv + 1, argv + argc)) {
    for (const Offer& offer : offers) {
      if (argument == offer.program.name) return offer.main(argc, argv, offer.program);
    }
  }
  std::vector<std::string> names;
  for (const Offer& offer : offers) names.emplace_back(offer.program.name);
  const warpkit::program::About program{
      "compare", "Runs a model once per policy on an axis. `compare MODEL --help` has its flags.",
      0};
  const auto ask_for_model = [&](CLI::App& app) {
    app.allow_extras()->add_option("MODEL")->required()->check(CLI::IsMember(names));
  };
  return warpkit::program::with_command_line(argc, argv, program, ask_for_model,
                                             [](const auto& /*request*/) {});
}

int with_study(int argc, char** argv, const warpkit::program::About& program,
               const std::function<void(CLI::App&)>& add_model_flags,
               const std::function<void(Study&)>& body, const std::vector<std::string>& axes) {
  Study study{program};
  warpkit::Options numbers;
  const auto add_flags = [&](CLI::App& app) {
    app.add_option("MODEL")->required()->check(CLI::IsMember({program.name}));
    app.add_option("--vary", study.axis, "The axis whose policies to run")
        ->required()
        ->check(CLI::IsMember(axes));
    app.add_option("--only", study.only, "Run just this policy of the axis")->type_name("POLICY");
    app.add_option("--report", study.report, "Draw the runs side by side in an HTML file")
        ->type_name("FILE");
    add_numbers(app, numbers);
    add_model_flags(app);
  };
  const auto run = [&](const warpkit::program::Request& request) {
    if (request.options.sequential)
      throw warpkit::Error("--sequential leaves nothing to vary: try `--vary sync`.");
    warpkit::program::require_writable(request, "--report", study.report);
    study.request = request;
    take_numbers(numbers, study.request.options);
    body(study);
    const auto simulated = [](const auto& one) { return one.statistics.summary.layout.simulated; };
    if (std::ranges::any_of(study.runs, simulated) && !std::ranges::all_of(study.runs, simulated))
      std::cerr << "sync::Sequential's time is measured, and the others are predicted.\n";
    if (!request.speaks || study.report.empty()) return;
    const std::string title = std::string(program.name) + " by " + study.axis + " policy";
    warpkit::observe::write_file(study.report,
                                 warpkit::observe::comparison_html(study.runs, title));
  };
  return warpkit::program::with_command_line(argc, argv, {"compare", program.about, program.end},
                                             add_flags, run);
}

}  // namespace comparing
