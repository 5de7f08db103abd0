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
  bool places = false;
  bool windows = false;  ///< the policies have them
  bool suits_windows = false;
  std::optional<MachineLoad> load{};  ///< what the system says of it

  Governor governor{};
  std::uint32_t active = most;
  int lessons = 0;
  int pauses_made = 0;

  /// The events of the run, as a share of those of the best number of workers at every moment.
  double run(double seconds) {
    governor = Governor({.most = most,
                         .folds = true,
                         .places = places,
                         .samples = 100000,
                         .fewest_samples = 100000,
                         .windows = windows},
                        {[] { return core_use; }, [] { return machine_load; }});
    machine_load = load;
    Report all{.used_bytes = 1U << 20U};
    double best = 0;
    for (double time = 0; time < seconds;) {
      all.flags = governor.review(all, time);
      const bool pauses = all.flags == wants_pause;
      const double step = pauses ? move_seconds : 50e-6;
      if (pauses) {
        ++pauses_made;
        governor.suspend(time);
        lessons += governor.plan().learns ? 1 : 0;
        active = governor.plan().active;
        governor.carried_out(step, {active, false, governor.plan().in_windows && suits_windows});
        governor.resume(time + step);
      } else {
        all.executed_events += static_cast<std::uint64_t>(rate(active, time) * step);
        all.idle_nanoseconds +=
            static_cast<std::uint64_t>(active > 1 ? 1e9 * idle * active * step : 0);
        core_use.seconds += std::min<double>(cores, active) * step;
        core_use.preemptions += active > cores ? 300 * step : 0;
      }
      double fastest = 0;
      for (std::uint32_t count = 1; count <= most; count *= 2)
        fastest = std::max(fastest, rate(count, time));
      best += fastest * step;
      time += step;
    }
    return static_cast<double>(all.executed_events) / best;
  }
};

TEST_CASE("workers that help are kept, at next to no cost") {
  Machine machine{[](std::uint32_t active, double) { return 1e7 * active; }};
  CHECK(machine.run(2) > 0.985);
}

TEST_CASE("workers that hurt are folded away, and the reason says whose fault that is") {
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

TEST_CASE("folded workers are tried again far more rarely while no core is idle") {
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
  CHECK(crowded.lessons == 0);
  CHECK(free.pauses_made > 6);
  CHECK(free.lessons > 0);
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
    CHECK((machine.lessons == 0) == suits_windows);
  }
}

TEST_CASE("lessons that teach nothing come ever more rarely") {
  Machine machine{.rate = [](std::uint32_t active, double) { return 1e7 * active; },
                  .idle = 0.45,
                  .places = true};
  machine.run(10);
  CHECK(machine.lessons >= 2);
  CHECK(machine.lessons <= 4);
}

TEST_CASE("Time Warp is compared with the rate of windows that includes their recoveries") {
  // Windows run 3.5e7 events a second, but lose 60% of every other leg: 2.45e7 in the mean.
  for (const double time_warp : {2.9e7, 2.1e7}) {
    machine_load.reset();
    Governor governor({.most = 2, .windows = true},
                      {[] { return CoreUse{}; }, [] { return machine_load; }});
    constexpr double step = 2e-3;
    constexpr int steps = 2000;
    Report all;
    bool in_windows = false;
    int by_time_warp = 0;
    for (int index = 1; index <= steps; ++index) {
      const double recovering = index % 2 == 0 ? 0.6 * step : 0;
      all.executed_events +=
          static_cast<std::uint64_t>(in_windows ? 3.5e7 * (step - recovering) : time_warp * step);
      by_time_warp += in_windows ? 0 : 1;
      if (in_windows) governor.ran_windows(5, recovering, false);
      all.flags = governor.review(all, index * step);
      if (all.flags != wants_pause) continue;
      governor.suspend(index * step);
      in_windows = governor.plan().in_windows;
      governor.carried_out(1e-4, governor.plan());
      governor.resume(index * step);
    }
    CHECK((time_warp > 2.45e7 ? by_time_warp > steps * 9 / 10 : by_time_warp < steps / 10));
  }
}

/// The rate over one second, on two workers at most. All rates are in times that of one worker.
double rate_with_windows(double window_seconds, double in_windows, double by_time_warp) {
  machine_load.reset();
  Governor governor({.most = 2, .folds = true, .windows = true},
                    {[] { return CoreUse{}; }, [] { return machine_load; }});
  constexpr double step = 1e-3;
  constexpr double alone = 1e7;
  Report all;
  Plan plan{2, false, false};
  for (int index = 1; index <= 1000; ++index) {
    const double rate = plan.active == 1 ? 1 : plan.in_windows ? in_windows : by_time_warp;
    all.executed_events += static_cast<std::uint64_t>(rate * alone * step);
    if (plan.in_windows)
      governor.ran_windows(static_cast<std::uint64_t>(step / window_seconds), 0.0, false);
    all.flags = governor.review(all, index * step);
    if (all.flags != wants_pause) continue;
    governor.suspend(index * step);
    plan = governor.plan();
    governor.carried_out(1e-4, plan);
    governor.resume(index * step);
  }
  return static_cast<double>(all.executed_events) / alone;
}

TEST_CASE("short windows that are slower than one worker are soon folded, though none waits") {
  CHECK(rate_with_windows(5e-6, 0.7, 0.5) > 0.95);
}

TEST_CASE("Time Warp is tried if windows are very short and hardly faster than one worker") {
  CHECK(rate_with_windows(2e-6, 1.1, 2) > 1.8);
  CHECK(rate_with_windows(2e-6, 1.6, 2) < 1.61);
  CHECK(rate_with_windows(20e-6, 1.1, 2) < 1.11);
}

}  // namespace governor_test
