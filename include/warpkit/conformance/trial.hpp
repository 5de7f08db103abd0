// One run of the random model, on a layout and with options that its seed picks.
#pragma once

#include <array>
#include <cstdint>
#include <sstream>
#include <string>
#include <vector>

#include <warpkit/conformance/model.hpp>
#include <warpkit/simulation.hpp>
#include <warpkit/transport/simulated.hpp>

namespace warpkit::detail::fuzz {

struct Trial {
  Shape shape;
  Options options;
  std::vector<double> ends;  ///< of the runs that it makes in a row
};

/// All that must not depend on the policies or the layout.
struct Transcript {
  std::vector<std::vector<std::uint64_t>> histories;
  std::string output;
  std::string endings{};
  bool operator==(const Transcript&) const = default;
};

inline Trial make_trial(std::uint64_t seed, bool needs_lookahead, bool real_threads) {
  Random random(seed, 1);
  const auto pick = [&](auto... choices) {
    return std::array{choices...}[random.integer(sizeof...(choices))];
  };
  Trial trial;
  trial.shape = {.lps = pick(1U, 3U, 7U, 16U, 16U, 40U),
                 .energy = pick(1U, 2U, 6U),
                 .lookahead = needs_lookahead ? pick(0.125, 1.0) : pick(0.0, 0.0, 0.5),
                 .remote = pick(0.2, 0.6, 1.0),
                 .ties = pick(0.0, 0.5, 1.0),
                 .stops = pick(0.0, 0.0, 0.01)};
  trial.ends = {random.uniform(0, 6), 8, 14};
  if (seed % 11 == 0) {  // a short run with enough events at once to fill the engine's buffers
    trial.shape.lps *= 12;
    for (double& end : trial.ends) end /= 3;
  }
  Options& options = trial.options;
  options.seed = seed;
  options.lookahead = trial.shape.lookahead;
  options.window = pick(0.0, 0.3, 5.0);
  options.event_limit = pick(0U, 1U, 20U);
  options.gvt_period = pick(0U, 0U, 1U, 50U);
  options.bucket_width = pick(0.0, 0.0, 0.01, 3.0);
  options.hold_cutoff = pick(0.0, 0.1, 1.0);
  options.checkpoint_interval = pick(0U, 1U, 3U, 9U);
  options.batching = {pick(0U, 1U, 5U), pick(0.0, 1e-6, 1e-3), random.bernoulli(0.5),
                      random.bernoulli(0.3)};
  if (random.bernoulli(0.5)) options.placement = placement::RoundRobin{};
  options.threads = pick(2U, 2U, 3U);
  const std::uint32_t threads = pick(1U, 1U, 2U, 4U);
  const std::uint32_t few = pick(1U, 2U, 3U, 5U);
  const std::uint32_t processes = seed % 17 < 3 ? 9 : few;  // nine make a wide machine
  const transport::Simulated machine{.workers = threads * processes,
                                     .threads = threads,
                                     .seed = seed,
                                     .costs = {.event = pick(0.2e-6, 3e-6)},
                                     .hostile = true,
                                     .slowdown = {pick(1.0, 1.0, 20.0)}};
  if (!real_threads) options.transport = machine;
  return trial;
}

/// The LPs are shared out among the types in `Nodes`.
template <class Simulation, class... Nodes>
Transcript run_trial(const Trial& trial, Summary& summary) {
  std::ostringstream output;
  Options options = trial.options;
  options.output = &output;
  Simulation simulation(options);
  simulation.share(trial.shape);
  std::uint32_t type = 0;
  (simulation.template add<Nodes>((trial.shape.lps + type++) / sizeof...(Nodes)), ...);
  Transcript transcript;
  for (const double end : trial.ends) {
    summary = simulation.run_until(end);
    transcript.endings += text(to_string(summary.stop_reason), " at ", summary.time, " after ",
                               summary.committed_events, '\n');
  }
  const auto add = [&](int unused, const std::vector<std::uint64_t>& history) {
    transcript.histories.push_back(history);
    return unused;
  };
  (simulation.template reduce<Nodes>(0, &Nodes::history, add), ...);
  transcript.output = output.str();
  return transcript;
}

/// What sync::Sequential makes of the trial. It is a template only so that it compiles when used.
template <class Lp = Node<>>
Transcript expected(const Trial& trial) {
  Summary ignored;
  return run_trial<Simulation<Lp, sync::Sequential>, Lp>(trial, ignored);
}

}  // namespace warpkit::detail::fuzz
