// An LP whose behaviour a test gives as functions, so that many tests share one Simulation type.
#pragma once

#include <functional>
#include <sstream>
#include <string>
#include <vector>

#include <warpkit/warpkit.hpp>

namespace support {

struct Note {
  int value = 0;
};

/// The context, behind functions.
struct Stage {
  warpkit::LpId id;
  warpkit::LpId count;
  warpkit::LpId sender;
  double now;
  warpkit::Random& random;
  int& memory;  ///< the LP's state
  std::function<void(std::int64_t to, double delay, int value)> send;
  std::function<void(const std::string&)> print;
  std::function<void(std::function<void()>)> on_commit;
  std::function<void(double delay)> stop;
  std::function<void(const std::string&)> fail;
  std::function<void(warpkit::Output, const std::string&)> write;
};

struct Script {
  std::function<void(Stage&)> start;
  std::function<void(Stage&, int value)> handle;
};

struct Actor {
  using Events = warpkit::Events<Note>;
  using Shared = Script;

  int memory = 0;
  int handled = 0;

  void start(auto& lp) {
    Stage stage = stage_of(lp);
    if (lp.shared().start) lp.shared().start(stage);
  }

  void handle(const Note& note, auto& lp) {
    ++handled;
    Stage stage = stage_of(lp);
    if (lp.shared().handle) lp.shared().handle(stage, note.value);
  }

  void finish(auto& lp) const {
    lp.print("LP ", lp.id(), " handled ", handled, " by ", lp.now(), '\n');
  }

 private:
  Stage stage_of(auto& lp) {
    return {lp.id(),
            lp.count(),
            lp.sender(),
            lp.now(),
            lp.random(),
            memory,
            [&](std::int64_t to, double delay, int value) { lp.send(to, delay, Note{value}); },
            [&](const std::string& text) { lp.print(text); },
            [&](std::function<void()> callback) { lp.on_commit(std::move(callback)); },
            [&](double delay) { lp.stop(delay); },
            [&](const std::string& text) { lp.fail(text); },
            [&](warpkit::Output output, const std::string& text) { lp.write(output, text); }};
  }
};

using Sequential = warpkit::Simulation<Actor, warpkit::sync::Sequential>;
/// It never goes down to one worker.
using Parallel = warpkit::Simulation<Actor, warpkit::balance::None>;

template <class Simulation>
Simulation cast(const Script& script, warpkit::LpId lps, const warpkit::Options& options = {}) {
  Simulation simulation(options);
  simulation.share(script);
  simulation.template add<Actor>(lps);
  return simulation;
}

/// PHOLD: every LP starts one event, and every event sends one more.
inline Script hold_model(double lookahead = 0, double remote = 1, double scale = 1) {
  const auto pass = [=](Stage& stage, int value) {
    const auto to = stage.random.bernoulli(remote) ? stage.random.integer(stage.count) : stage.id;
    stage.send(to, scale * (lookahead + stage.random.exponential(1 - lookahead)), value);
  };
  return {[=](Stage& stage) { pass(stage, 0); }, pass};
}

/// Calls `test(simulation, output)` sequentially, on threads and on hostile simulated machines.
void on_every_layout(const Script& script, warpkit::LpId lps, const auto& test,
                     warpkit::Options options = {}) {
  const auto on = [&]<class Simulation>(std::type_identity<Simulation>) {
    std::ostringstream output;
    options.output = &output;
    auto simulation = cast<Simulation>(script, lps, options);
    test(simulation, output);
  };
  on(std::type_identity<Sequential>{});
  for (const unsigned threads : {1U, 2U, 3U}) {
    options.threads = threads;
    on(std::type_identity<Parallel>{});
  }
  for (const std::uint32_t seed : {1U, 2U, 3U, 4U}) {
    options.transport =
        warpkit::transport::Simulated{.workers = 2 * seed, .seed = seed, .hostile = true};
    on(std::type_identity<Parallel>{});
  }
}

/// The message of the Error that `action` throws.
inline std::string error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const warpkit::Error& error) {
    return error.what();
  }
  return "no error";
}

inline bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace support

// script.cpp compiles the core of these two simulations for all the suites.
#ifndef SUPPORT_ELSEWHERE
#define SUPPORT_ELSEWHERE extern
#endif
namespace warpkit::detail {
SUPPORT_ELSEWHERE template Algorithms algorithms_of<Config<support::Actor, sync::Sequential>>();
SUPPORT_ELSEWHERE template Algorithms algorithms_of<Config<support::Actor, balance::None>>();
}  // namespace warpkit::detail
