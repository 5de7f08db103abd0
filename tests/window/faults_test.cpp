// Faults put into the windows on purpose, which the sweep's trials must bring to light.
#include <warpkit/window/planner.hpp>

#include "window/trial.hpp"

namespace window_faults_test {

using namespace support;

struct Tag {};
using Node = fuzz::Node<Tag>;
using Faulty = wk::detail::Config<Node, wk::sync::Windowed, Fickle>;
using Kernel = wk::detail::KernelOf<Faulty>;

enum class Fault { none, wide_window, repeated_output };
Fault fault = Fault::none;

struct RepeatingLoop final : wk::detail::WindowLoop<Kernel> {
  explicit RepeatingLoop(const wk::detail::ExecutorArguments<Kernel::Event>& given)
      : WindowLoop(given), owner(&given.kernel) {}

  using WindowLoop::add;
  void add(wk::detail::Effect&& effect) override {
    if (fault != Fault::repeated_output) return WindowLoop::add(std::move(effect));
    owner->add(std::move(effect));
  }

  wk::detail::Kernel* owner;
};

}  // namespace window_faults_test

/// Replaces the engine's own, for this file's LP type alone.
template <>
warpkit::detail::UniquePtr<warpkit::detail::Windows>
warpkit::detail::make_windows_for<window_faults_test::Kernel>(const WindowArguments& given) {
  using namespace window_faults_test;
  using Event = window_faults_test::Kernel::Event;
  if (const double promise = given.kernels[0]->setting.options.least_delay;
      fault == Fault::wide_window && promise > 0) {
    given.planner = WindowPlanner({.promise = 1.5 * promise, .insists = true, .most_events = 1024});
    given.planner.begin({}, static_cast<std::uint32_t>(given.kernels.size()));
  }
  return make_windows<Event>(given, [](const ExecutorArguments<Event>& arguments) {
    return UniquePtr<WindowExecutor<Event>>(new RepeatingLoop(arguments));
  });
}

namespace window_faults_test {

constexpr bool lacks_simulated_trials = on_threads(false);

/// Of a trial on the simulated transport, whose schedule the seed fixes.
fuzz::Transcript transcript_with(Fault chosen, std::uint64_t seed) {
  const Watchdog watchdog(seed);
  fault = chosen;
  wk::Summary summary;
  return fuzz::run_trial<wk::Simulation<Node, wk::sync::Windowed, Fickle>, Node>(window_trial(seed),
                                                                                 summary);
}

/// The first of the sweep's seeds whose result the fault changes, and which passes without it.
std::uint64_t seed_that_shows(Fault chosen) {
  constexpr std::uint64_t seeds = 150;
  std::uint64_t seed = 0;
  const auto expected = [&] { return fuzz::expected(window_trial(seed)); };
  while (seed < seeds &&
         (!window_trial(seed).options.transport || transcript_with(chosen, seed) == expected()))
    ++seed;
  REQUIRE(seed < seeds);
  REQUIRE((transcript_with(Fault::none, seed) == expected()));
  return seed;
}

TEST_CASE("the sweep catches a window that is too wide" * doctest::skip(lacks_simulated_trials)) {
  CHECK(window_trial(seed_that_shows(Fault::wide_window)).options.least_delay > 0);
}

TEST_CASE("the sweep catches a recovery that repeats output" *
          doctest::skip(lacks_simulated_trials)) {
  const std::uint64_t seed = seed_that_shows(Fault::repeated_output);
  const fuzz::Transcript faulty = transcript_with(Fault::repeated_output, seed);
  const fuzz::Transcript right = transcript_with(Fault::none, seed);
  CHECK((faulty.histories == right.histories));
  CHECK(faulty.output.size() > right.output.size());
}

}  // namespace window_faults_test
