// Runs seeded trials under one sync policy and every choice on the other axes.
//
// With WARPKIT_SOAK_SECONDS set, each sweep instead runs fresh seeds for that long, from
// WARPKIT_SOAK_SEED on; with WARPKIT_SOAK_SEEDS, at least so many.
#pragma once

#include <chrono>
#include <csignal>
#include <cstdlib>

#include <doctest/doctest.h>
#include <unistd.h>

#include <warpkit/conformance/trial.hpp>

#include "support/sanitizers.hpp"
#include "support/switchable.hpp"

namespace support {

namespace fuzz = warpkit::detail::fuzz;

/// The sequential transcript, compiled once.
fuzz::Transcript expected(const fuzz::Trial& trial);

inline std::uint64_t from_environment(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return value == nullptr ? 0 : std::strtoull(value, nullptr, 10);
}

/// A trial takes milliseconds. One that hangs ends the program, and names its seed.
class Watchdog {
 public:
  explicit Watchdog(std::uint64_t seed) {
    message = wk::detail::text("seed ", seed, " has not ended after two minutes\n");
    static_cast<void>(std::signal(SIGALRM, [](int) {
      if (::write(STDERR_FILENO, message.data(), message.size()) != 0) std::abort();
    }));
    ::alarm(120);
  }
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;
  ~Watchdog() { ::alarm(0); }

 private:
  static inline std::string message;
};

/// A simulated machine has one thread, and so shows ThreadSanitizer nothing.
constexpr bool on_threads(bool otherwise) { return SUPPORT_THREAD_SANITIZER != 0 || otherwise; }

template <class Simulation, class... Nodes>
wk::Summary check_seed(std::uint64_t seed, bool needs_lookahead) {
  // Any 8 consecutive seeds meet every hold policy with and without moves, and any 56 each of those
  // with every GVT policy.
  switches = {.gvt = seed % 7,
              .hold = seed % 4,
              .sync = switches.sync,
              .migration = seed / 4 % 2 == 0 ? 0 : 0.2};
  Dice::made = seed;
  const bool promises = seed % 5 > 2;
  fuzz::Trial trial = fuzz::make_trial(seed, needs_lookahead || promises, on_threads(seed % 9 < 2));
  if (promises) trial.options.least_delay = trial.shape.lookahead;
  switches.reduces_workers = !trial.options.batching.mesh;
  trial.options.speculate = seed % 13 != 4;
  if (seed % 5 == 0) trial.options.memory = std::size_t{3} << 20U;
  INFO("seed ", seed, ", ", Gvts::names[switches.gvt], ", ", Holds::names[switches.hold]);
  const Watchdog watchdog(seed);
  wk::Summary summary;
  fuzz::Transcript found;
  REQUIRE_NOTHROW(found = fuzz::run_trial<Simulation, Nodes...>(trial, summary));
  REQUIRE((found == expected(trial)));
  return summary;
}

/// Sums the counters of `check(seed)` over so many seeds, or over a soak.
wk::Counters over_seeds(std::uint64_t seeds, const auto& check) {
  const std::chrono::seconds soak(from_environment("WARPKIT_SOAK_SECONDS"));
  const auto deadline = std::chrono::steady_clock::now() + soak;
  const std::uint64_t first = from_environment("WARPKIT_SOAK_SEED");
  seeds = std::max(seeds, from_environment("WARPKIT_SOAK_SEEDS"));
  wk::Counters total;
  for (std::uint64_t seed = first;
       seed - first < seeds || std::chrono::steady_clock::now() < deadline; ++seed) {
    const wk::Summary summary = check(seed);
    for (const auto member :
         {&wk::Counters::rollbacks, &wk::Counters::anti_events, &wk::Counters::annihilated_events,
          &wk::Counters::migrations, &wk::Counters::undone_events, &wk::Counters::safe_events,
          &wk::Counters::replayed_events, &wk::Counters::remote_events,
          &wk::Counters::repeated_sends, &wk::Counters::window_events,
          &wk::Counters::spoilt_windows}) {
      total.*member += summary.*member;
    }
  }
  return total;
}

template <class Simulation, class... Nodes>
wk::Counters sweep(std::uint64_t seeds, bool needs_lookahead = false) {
  return over_seeds(seeds, [&](std::uint64_t seed) {
    return check_seed<Simulation, Nodes...>(seed, needs_lookahead);
  });
}

using AutomaticNode = fuzz::Node<>;
using FullNode = fuzz::Node<fuzz::OwnCheckpoint<wk::checkpoint::Full>>;
using PeriodicNode = fuzz::Node<fuzz::OwnCheckpoint<wk::checkpoint::Periodic>>;
using ReverseNode = fuzz::Node<fuzz::OwnCheckpoint<wk::checkpoint::Reverse>>;

/// One LP type for each checkpoint policy, holding, and forced migrations.
template <class... Policies>
using Everything = wk::Simulation<wk::Lps<AutomaticNode, FullNode, PeriodicNode, ReverseNode>,
                                  AnyHold, Shuffle, Policies...>;

template <class... Policies>
wk::Counters sweep_everything() {
  const wk::Counters total =
      sweep<Everything<Policies...>, AutomaticNode, FullNode, PeriodicNode, ReverseNode>(
          sanitized ? 42 : 84);
  CHECK(total.rollbacks > 0);
  CHECK(total.anti_events > 0);
  CHECK(total.annihilated_events > 0);
  CHECK(total.migrations > 0);
  CHECK(total.replayed_events > 0);
  return total;
}

}  // namespace support
