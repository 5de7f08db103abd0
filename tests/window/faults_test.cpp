// Faults put into the windows on purpose, which the sweep's trials must bring to light.
#include "window/trial.hpp"

namespace window_faults_test {

using namespace support;

struct Tag {};
using Node = fuzz::Node<Tag>;
using Kernel = wk::detail::Kernel<wk::detail::Config<Node, wk::sync::Windowed, Fickle>>;

enum class Fault { none, wide_window, repeated_output };
Fault fault = Fault::none;

}  // namespace window_faults_test

// These two replace the engine's own members, for this file's LP type alone.

template <>
void warpkit::detail::WindowMode<window_faults_test::Kernel>::set_rules(const WindowRules& rules) {
  using namespace window_faults_test;
  WindowRules changed = rules;
  if (fault == Fault::wide_window) changed.promise *= 1.5;
  control_.planner = WindowPlanner(changed);
}

template <>
void warpkit::detail::WindowExecutor<window_faults_test::Kernel>::RareRequests::write(
    Output output, std::string text) const {
  using namespace window_faults_test;
  if (!executor->replays_ || fault == Fault::repeated_output) live().write(output, std::move(text));
}

namespace window_faults_test {

/// Of a trial on the simulated transport, whose schedule the seed fixes.
fuzz::Transcript transcript_with(Fault chosen, std::uint64_t seed) {
  const Watchdog watchdog(seed);
  fault = chosen;
  wk::Summary summary;
  return fuzz::run_trial<wk::Simulation<Node, wk::sync::Windowed, Fickle>, Node>(
      window_trial(seed), summary, [](auto&) {});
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

TEST_CASE("the sweep catches a window that is too wide") {
  CHECK(window_trial(seed_that_shows(Fault::wide_window)).options.least_delay > 0);
}

TEST_CASE("the sweep catches a recovery that repeats output") {
  const std::uint64_t seed = seed_that_shows(Fault::repeated_output);
  const fuzz::Transcript faulty = transcript_with(Fault::repeated_output, seed);
  const fuzz::Transcript right = transcript_with(Fault::none, seed);
  CHECK((faulty.histories == right.histories));
  CHECK(faulty.output.size() > right.output.size());
}

}  // namespace window_faults_test
