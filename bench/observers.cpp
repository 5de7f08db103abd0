// What the observers cost on standard PHOLD: `observers [ROUNDS] [END]`.
//
// Each round runs every observer once, so that a change in the machine's speed meets them all. The
// fastest run of each counts, since noise only ever adds time.
#include <algorithm>
#include <array>
#include <charconv>
#include <exception>
#include <iomanip>
#include <iostream>
#include <string>

#include <warpkit/observe/counting.hpp>
#include <warpkit/observe/recorder.hpp>

#include "phold/phold.hpp"

namespace {

namespace observe = warpkit::observe;

template <class... Policies>
double event_rate(double end) {
  warpkit::Simulation<phold::Model::Lps, Policies...> simulation;
  phold::Model{}.build(simulation);
  return simulation.run_until(end).event_rate();
}

template <class Sync>
void measure(int rounds, double end) {
  constexpr std::array names{observe::None::name, observe::Counting::name, observe::Recorder::name};
  std::array<double, 3> best{};
  for (int round = 0; round < rounds; ++round) {
    best[0] = std::max(best[0], event_rate<Sync>(end));
    best[1] = std::max(best[1], event_rate<Sync, observe::Counting>(end));
    best[2] = std::max(best[2], event_rate<Sync, observe::Recorder>(end));
  }
  for (std::size_t i = 0; i < best.size(); ++i) {
    std::cout << std::left << std::setw(18) << Sync::name << std::setw(19) << names[i] << std::right
              << std::fixed << std::setprecision(1) << std::setw(6) << best[i] / 1e6
              << " M events/s" << std::setw(7) << 100 * (best[0] / best[i] - 1) << "% more time\n";
  }
}

template <class Number>
Number number(std::string_view given) {
  Number value{};
  const char* end = given.data() + given.size();
  if (const auto read = std::from_chars(given.data(), end, value);
      read.ptr != end || read.ec != std::errc{})
    throw warpkit::Error("cannot read the number '" + std::string(given) + "'");
  return value;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const int rounds = argc > 1 ? number<int>(argv[1]) : 20;
    const double end = argc > 2 ? number<double>(argv[2]) : 12;
    if (rounds < 1 || !(end >= 1)) throw warpkit::Error("both must be at least 1");
    measure<warpkit::sync::Sequential>(rounds, end);
    measure<warpkit::sync::TimeWarp>(rounds, end);
  } catch (const std::exception& error) {
    std::cerr << "usage: observers [ROUNDS] [END] (" << error.what() << ")\n";
    return 1;
  }
}
