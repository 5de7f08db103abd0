// The trials of the conformance suite: runs of a random model, on a layout and with options that a
// seed picks.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <sstream>
#include <string>
#include <vector>

#include <warpkit/model/context.hpp>
#include <warpkit/simulation.hpp>
#include <warpkit/transport/simulated.hpp>

namespace warpkit::detail::fuzz {

// A seeded random model with all that is hard for an engine: ties, zero delays, fan-out,
// priorities, cancelled timers, heap-owning state and payloads, a busy clock, output and stop
// requests. Events carry energy that is conserved, so their number stays bounded.

struct Shape {
  std::uint32_t lps = 1;
  std::uint32_t energy = 1;  ///< of each LP at the start
  double lookahead = 0;
  double remote = 0;
  double ties = 0;   ///< the share of delays that are 0, 1 or 2
  double stops = 0;  ///< the probability that an event asks to stop
};

struct Ping {
  std::uint32_t energy;
};
struct Letter {
  std::string text;  ///< twenty characters for each unit of energy
};
struct Alarm {
  static constexpr int priority = -1;
};

struct InheritsCheckpoint {};
template <class Policy>
struct OwnCheckpoint {
  using Checkpoint = Policy;
};

/// `Base` may choose the checkpoint policy; `Handle` is the type of a timer.
template <class Base = InheritsCheckpoint, class Handle = Timer>
struct Node : Base {
  using Events = warpkit::Events<Ping, Letter, Alarm>;
  using Shared = Shape;
  static constexpr const char* name = "Node";
  static constexpr bool elapses = true;

  struct Plain {
    std::uint32_t bank = 0;
    Handle alarm{};
  } plain;
  std::vector<std::uint64_t> history;  ///< a hash after each event

  void start(auto& lp) { lp.send(lp.id(), lp.random().integer(3), Ping{lp.shared().energy}); }

  Plain handle(const Ping& ping, auto& lp) { return act(lp, ping.energy, 1); }
  Plain handle(const Letter& letter, auto& lp) {
    return act(lp, static_cast<std::uint32_t>(letter.text.size() / 20), 2);
  }
  Plain handle(const Alarm& /*alarm*/, auto& lp) { return act(lp, 0, 3); }

  void undo(const auto& /*event*/, const Plain& before) {
    plain = before;
    history.pop_back();
  }

  [[nodiscard]] std::size_t heap_bytes() const { return history.size() * sizeof(std::uint64_t); }

 private:
  static double delay(auto& lp) {
    Random& random = lp.random();
    return random.bernoulli(lp.shared().ties) ? random.integer(3) : random.exponential(1.0);
  }

  Plain act(auto& lp, std::uint32_t energy, std::uint64_t type) {
    const Plain before = plain;
    const Shape& shape = lp.shared();
    Random& random = lp.random();
    const std::uint64_t last = history.empty() ? 0 : history.back();
    history.push_back(
        Random(last ^ std::bit_cast<std::uint64_t>(lp.now()), lp.sender() * 4 + type)() + energy);
    plain.bank += energy;

    if (random.bernoulli(0.05)) lp.print(lp.id(), " at ", lp.now(), ": ", history.back(), '\n');
    if (random.bernoulli(0.05)) lp.elapse(0.25);
    if (random.bernoulli(shape.stops)) lp.stop(shape.lookahead + delay(lp));
    for (int sends = random.integer(4); sends > 0 && plain.bank > 0; --sends) {
      const std::uint32_t share = random.integer(1U, plain.bank);
      const LpId to = random.bernoulli(shape.remote) ? random.integer(lp.count()) : lp.id();
      const double after = delay(lp) + (to == lp.id() ? 0 : shape.lookahead);
      plain.bank -= share;
      if (random.bernoulli(0.2)) {
        lp.send(to, after, Letter{std::string(std::size_t{20} * share, 'x')});
      } else {
        lp.send(to, after, Ping{share});
      }
    }
    history.back() += lp.cancel(plain.alarm) ? 1U : 0U;
    if (plain.bank > 0) plain.alarm = lp.set_timer(delay(lp), Alarm{});
    return before;
  }
};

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
