// The command line of `goal`.
#include <memory>
#include <string>

#include <CLI/CLI.hpp>

#include <warpkit/program.hpp>

#include "goal/answers.hpp"
#include "goal/collectives.hpp"

namespace goal {
namespace {

namespace program = warpkit::program;

class Command {
 public:
  void add_flags(CLI::App& app) {
    app.option_defaults()->always_capture_default();
    auto* file = app.add_option("FILE", path_, "A GOAL schedule, as text or binary");
    LogGops& costs = application_.costs;
    app.add_option("-L,--latency", costs.L, "Nanoseconds in the network");
    app.add_option("-o,--overhead", costs.o, "Nanoseconds of a CPU for each message");
    app.add_option("-g,--gap", costs.g, "Nanoseconds of a NIC for each message");
    app.add_option("-G,--gap-per-byte", costs.G, "Nanoseconds of a NIC for each byte");
    app.add_option("-O,--overhead-per-byte", costs.O, "Nanoseconds of a CPU for each byte");
    app.add_option("-S,--eager-limit", costs.S, "A send of more bytes waits for its recv");
    add_network_flags(app);
    add_question_flags(app);
    add_generator_flags(app, file);
  }

  void prepare(const program::Request& request) {
    if (path_.empty() && !generates_) throw warpkit::Error("give a FILE, or a --collective.");
    const std::vector<std::pair<const char*, std::string>> files{
        {"--breakdown", asked_.breakdown},
        {"--critical-path", asked_.critical_path},
        {"--timeline", asked_.timeline},
        {"--write", copy_}};
    std::vector<std::filesystem::path> taken{
        std::filesystem::weakly_canonical("." / std::filesystem::path(path_))};
    for (const auto& [flag, path] : files) {
      if (path.empty()) continue;
      program::require_writable(request, flag, path);
      const auto place = std::filesystem::weakly_canonical("." / std::filesystem::path(path));
      if (std::ranges::count(taken, place) != 0 && !std::filesystem::is_other(place))
        throw example::error(flag, " would overwrite '", path, "', which is in use.");
      taken.push_back(place);
    }
    if (network_.carrier == Carrier::loggops && !network_flag_.empty())
      throw example::error(network_flag_, " needs a --network.");
    for (const Nanoseconds latency : asked_.latencies) validate({.L = latency});
    asked_.options = request.options;
    application_.keeps_steps = !asked_.critical_path.empty() || !asked_.timeline.empty();
    if (!generates_) {
      application_.schedule = std::make_shared<Schedule>(path_);
      return;
    }
    std::string text = Generator::text(recipe_);
    if (!copy_.empty() && request.speaks) warpkit::observe::write_file(copy_, text);
    application_.schedule = std::make_shared<Schedule>("the collective", std::move(text));
  }

  void choose(const auto& visit) const {
    if (network_.carrier == Carrier::loggops)
      return visit(Answering<PlainModel>{{application_}, asked_});
    visit(Answering<NetworkModel>{{application_, network_}, asked_});
  }

 private:
  void add_network_flags(CLI::App& app) {
    program::add_choice(app, "--network", network_.carrier,
                        {"loggops", "torus", "dragonfly", "fattree"}, "What carries the messages");
    for (CLI::Option* option :
         {app.add_flag("--contention,!--no-contention", network_.contention,
                       "Packets compete for links and buffers"),
          app.add_flag("--adaptive", network_.adaptive, "Routers avoid busy links"),
          app.add_option("--dimensions", network_.dimensions, "Of a torus"),
          app.add_option("--arity", network_.arity, "A fat tree's links down from each switch"),
          app.add_option("--hop-latency", network_.hop_latency,
                         "Nanoseconds between routers (default: the longest route takes L)"),
          app.add_option("--bandwidth", network_.bandwidth, "Bytes per nanosecond (default: 1/G)"),
          app.add_option("--packet-bytes", network_.packet_bytes, "The size of a full packet"),
          app.add_option("--buffers", network_.buffers,
                         "Packets per virtual channel (default: enough for the full bandwidth)")}) {
      option->group("The network")->each([this, option](const std::string& /*value*/) {
        network_flag_ = option->get_name();
      });
    }
  }

  void add_question_flags(CLI::App& app) {
    const auto file = [&](const char* flag, std::string& path, const char* help) {
      app.add_option(flag, path, help)->type_name("FILE")->group("Answers");
    };
    file("--breakdown", asked_.breakdown, "Write where each rank's time went, as CSV");
    file("--critical-path", asked_.critical_path, "Write the chain that sets the makespan, as CSV");
    file("--timeline", asked_.timeline, "Write the ranks' timelines, as JSON for Perfetto");
    app.add_option("--sweep", asked_.latencies, "Run again with each of these L, as in 1000,5000")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->default_str("")
        ->excludes("--end", "--hop-latency")
        ->group("Answers");
  }

  void add_generator_flags(CLI::App& app, CLI::Option* file) {
    const std::string group = "A schedule without a file";
    program::add_choice(app, "--collective", recipe_.collective,
                        {"barrier", "broadcast", "reduce", "allreduce", "gather", "scatter",
                         "allgather", "alltoall"},
                        "Generate this operation");
    auto* collective =
        app.get_option("--collective")->default_str("")->excludes(file)->group(group);
    collective->each([this](const std::string& /*name*/) { generates_ = true; });
    for (CLI::Option* option :
         {app.add_option("--ranks", recipe_.ranks, "On so many ranks"),
          app.add_option("--bytes", recipe_.bytes, "In each message"),
          app.add_option("--rounds", recipe_.rounds, "So many times"),
          app.add_option("--calc", recipe_.calc, "Nanoseconds of work before each round"),
          app.add_option("--write", copy_, "Also write it as GOAL text")->type_name("FILE")})
      option->needs(collective)->group(group);
  }

  std::string path_;
  Application application_;
  NetworkParameters network_;
  std::string network_flag_;  ///< one that was given
  Questions asked_;
  Recipe recipe_;
  bool generates_ = false;
  std::string copy_;
};

}  // namespace
}  // namespace goal

int main(int argc, char** argv) {
  return warpkit::program::run<goal::Command>(
      argc, argv, {"goal", "Predicts the run time of an MPI program from its GOAL schedule."});
}
