// The governor on a machine of the test's making, whose clock and rates are known exactly.
#include <functional>

#include <doctest/doctest.h>

#include <warpkit/balance/governor.hpp>

namespace governor_test {

using namespace warpkit;
using namespace warpkit::detail;

CoreUse core_use;
std::optional<MachineLoad> machine_load;

struct Machine {
  /// Events a second with so many workers, at that time.
  std::function<double(std::uint32_t active, double time)> rate;
  std::uint32_t most = 2;
  double cores = 64;
  double idle = 0;  ///< of the time, with several workers
  double move_seconds = 1e-3;
  double round_seconds = 50e-6;  ///< between the governor's reviews
  bool reduces_workers = true;
  bool places = false;
  bool windows = false;  ///< the policies have them
  bool suits_windows = false;
  bool is_wide = false;
  double window_gain = 1;  ///< multiplies the rate in windows
  double window_seconds = 1;
  double recovering = 0;              ///< the share of every other round, in windows
  double undone = 0;                  ///< the share of the events of those rounds
  std::optional<MachineLoad> load{};  ///< what the system says of it

  Governor governor{{}};
  std::uint32_t active = most;
  bool in_windows = false;
  double seconds_in_windows = 0;
  int repartitions = 0;
  int pauses_made = 0;
  int reductions_made = 0;
  Report all{.used_bytes = 1U << 20U};

  /// The events of the run, as a share of those of the best number of workers at every moment,
  /// without windows.
  double run(double seconds) {
    governor = Governor({.most = most,
                         .reduces_workers = reduces_workers,
                         .places = places,
                         .is_wide = is_wide,
                         .samples = 100000,
                         .fewest_samples = 100000,
                         .windows = windows},
                        {[] { return core_use; }, [] { return machine_load; }});
    machine_load = load;
    double best = 0;
    double time = 0;
    for (int round = 0; time < seconds; ++round) {
      all.flags = governor.review(all, time);
      const double step = all.flags == wants_pause ? pause(time) : work(time, round);
      double fastest = 0;
      for (std::uint32_t count = 1; count <= most; count *= 2)
        fastest = std::max(fastest, rate(count, time));
      best += fastest * step;
      time += step;
    }
    return static_cast<double>(all.executed_events) / best;
  }

  /// Carries out the governor's plan, and returns the seconds that this took.
  double pause(double time) {
    ++pauses_made;
    governor.suspend(time);
    const Plan plan = governor.plan();
    repartitions += plan.learns ? 1 : 0;
    reductions_made += plan.active < active ? 1 : 0;
    active = plan.active;
    in_windows = plan.in_windows && suits_windows;
    governor.carried_out(move_seconds, {active, false, in_windows});
    governor.resume(time + move_seconds);
    return move_seconds;
  }

  /// Runs one round, and returns its seconds.
  double work(double time, int round) {
    const double step = round_seconds;
    double events = rate(active, time) * step;
    if (in_windows) {
      const double lost = round % 2 == 0 ? recovering : 0;
      events *= window_gain * (1 - lost);
      if (round % 2 == 0) all.undone_events += static_cast<std::uint64_t>(undone * events);
      seconds_in_windows += step;
      governor.ran_windows(static_cast<std::uint64_t>(step / window_seconds), lost * step, false);
    }
    all.executed_events += static_cast<std::uint64_t>(events);
    all.idle_nanoseconds += static_cast<std::uint64_t>(active > 1 ? 1e9 * idle * active * step : 0);
    core_use.seconds += std::min<double>(cores, active) * step;
    core_use.preemptions += active > cores ? 300 * step : 0;
    return step;
  }
};

TEST_CASE("workers that help are kept, at next to no cost") {
  Machine machine{[](std::uint32_t active, double) { return 1e7 * active; }};
  CHECK(machine.run(2) > 0.985);
}

TEST_CASE("workers that hurt are left idle, and the reason says whose fault that is") {
  for (const double cores : {2.0, 1.3}) {
    Machine machine{.rate = [](std::uint32_t active, double) { return active == 1 ? 1e7 : 2e6; },
                    .cores = cores,
                    .idle = 0.4};
    CHECK(machine.run(1) > 0.95);
    CHECK(machine.governor.reason() == (cores < 2 ? busy_cores : little_parallelism));
  }
}

TEST_CASE("a loss that shows in no figure is found by trying") {
  Machine machine{[](std::uint32_t active, double) { return active == 1 ? 1e7 : 7e6; }};
  CHECK(machine.run(3) > 0.92);
}

TEST_CASE("workers come back when they help again, and leave again when they do not") {
  Machine machine{.rate =
                      [](std::uint32_t active, double time) {
                        return active == 1 ? 1e7 : time > 2 && time < 6 ? 2e7 : 3e6;
                      },
                  .idle = 0.2};
  CHECK(machine.run(8) > 0.85);
}

TEST_CASE("the best number of workers may lie in between") {
  Machine machine{.rate = [](std::uint32_t active,
                             double) { return active <= 4 ? 1e7 * active : 16e7 / active; },
                  .most = 16,
                  .idle = 0.3};
  CHECK(machine.run(4) > 0.88);
}

TEST_CASE("the number of workers need not divide the most") {
  Machine machine{.rate = [](std::uint32_t active,
                             double) { return active <= 22 ? 1e7 * active : 484e7 / active; },
                  .most = 47,
                  .idle = 0.3};
  machine.run(4);
  CHECK(machine.active >= 15);
  CHECK(machine.active <= 33);
}

TEST_CASE("cores that the host of a virtual machine takes are not put down to other processes") {
  for (const std::int64_t runnable : {2, 3}) {
    Machine machine{.rate = [](std::uint32_t active, double) { return active == 1 ? 1e7 : 1.2e7; },
                    .cores = 1.3,
                    .load = MachineLoad{runnable, 2}};
    machine.run(0.1);
    CHECK((machine.pauses_made > 0) == (runnable == 3));
  }
}

TEST_CASE("unused workers are tried again far more rarely while no core is idle") {
  const auto run = [](std::int64_t runnable) {
    Machine machine{.rate = [](std::uint32_t active, double) { return active == 1 ? 1e7 : 2e6; },
                    .idle = 0.4,
                    .places = true,
                    .load = MachineLoad{runnable, 2}};
    machine.run(2);
    return machine;
  };
  const Machine crowded = run(2);
  const Machine free = run(1);
  CHECK(crowded.pauses_made <= 3);
  CHECK(crowded.repartitions == 0);
  CHECK(free.pauses_made > 6);
  CHECK(free.repartitions > 0);
}

TEST_CASE("one worker learns a placement only if several last ran without windows") {
  for (const bool suits_windows : {false, true}) {
    Machine machine{.rate = [](std::uint32_t active, double) { return active == 1 ? 1e7 : 2e6; },
                    .idle = 0.7,
                    .places = true,
                    .windows = true,
                    .suits_windows = suits_windows};
    machine.run(0.2);
    CHECK(machine.active == 1);
    CHECK((machine.repartitions == 0) == suits_windows);
  }
}

TEST_CASE("repartitions that gain nothing come ever more rarely") {
  Machine machine{.rate = [](std::uint32_t active, double) { return 1e7 * active; },
                  .idle = 0.45,
                  .places = true};
  machine.run(10);
  CHECK(machine.repartitions >= 2);
  CHECK(machine.repartitions <= 4);
}

TEST_CASE("Time Warp is compared with the rate of windows that includes their recoveries") {
  // Windows run 3.5e7 events a second, but lose 60% of every other round: 2.45e7 in the mean.
  for (const double time_warp : {2.9e7, 2.1e7}) {
    Machine machine{.rate = [=](std::uint32_t, double) { return time_warp; },
                    .move_seconds = 1e-4,
                    .round_seconds = 2e-3,
                    .reduces_workers = false,
                    .windows = true,
                    .suits_windows = true,
                    .window_gain = 3.5e7 / time_warp,
                    .window_seconds = 4e-4,
                    .recovering = 0.6};
    machine.run(4);
    const double share = machine.seconds_in_windows / 4;
    CHECK((time_warp > 2.45e7 ? share < 0.1 : share > 0.9));
  }
}

TEST_CASE("windows that are often spoilt give way to Time Warp before fewer workers are tried") {
  // Windows run 3.5e7 events a second. With recoveries that is 2.6e7, of which 2.1e7 are kept.
  Machine machine{.rate = [](std::uint32_t active, double) { return 1.2e7 * active; },
                  .round_seconds = 2e-3,
                  .windows = true,
                  .suits_windows = true,
                  .window_gain = 3.5 / 2.4,
                  .window_seconds = 4e-4,
                  .recovering = 0.5,
                  .undone = 0.6};
  machine.run(0.15);
  CHECK(machine.reductions_made == 0);
  CHECK(machine.seconds_in_windows < 0.05);
}

TEST_CASE("a way that lost its trial is soon tried again if the run falls well below its rate") {
  Machine machine{.rate = [](std::uint32_t active,
                             double time) { return active == 1 ? 1e7
                                                   : time < 4  ? 2e7
                                                               : 7e6; },
                  .move_seconds = 4e-3};
  machine.run(4.2);
  CHECK(machine.reductions_made >= 2);
  CHECK(machine.active == 1);
}

/// The rate over one second, on two workers at most. All rates are multiples of one worker's.
double rate_with_windows(double window_seconds, double in_windows, double by_time_warp) {
  constexpr double alone = 1e7;
  Machine machine{
      .rate = [=](std::uint32_t active, double) { return alone * (active > 1 ? by_time_warp : 1); },
      .move_seconds = 1e-4,
      .round_seconds = 1e-3,
      .windows = true,
      .suits_windows = true,
      .window_gain = in_windows / by_time_warp,
      .window_seconds = window_seconds};
  machine.run(1);
  return static_cast<double>(machine.all.executed_events) / alone;
}

TEST_CASE("short windows that are slower than one worker soon give way to it, though none waits") {
  CHECK(rate_with_windows(5e-6, 0.7, 0.5) > 0.95);
}

TEST_CASE("Time Warp is tried if windows are very short and hardly faster than one worker") {
  CHECK(rate_with_windows(2e-6, 1.1, 2) > 1.8);
  CHECK(rate_with_windows(2e-6, 1.6, 2) < 1.61);
  CHECK(rate_with_windows(20e-6, 1.1, 2) < 1.11);
}

TEST_CASE("among many processes, windows are kept only if they are faster than Time Warp") {
  for (const double window_gain : {0.5, 1.5}) {
    Machine machine{.rate = [](std::uint32_t, double) { return 1e7; },
                    .move_seconds = 1e-4,
                    .reduces_workers = false,
                    .windows = true,
                    .suits_windows = true,
                    .is_wide = true,
                    .window_gain = window_gain};
    CHECK(machine.run(1) > 0.95 * std::max(1.0, window_gain));
  }
}

}  // namespace governor_test
