// Times Link::reduce and Link::reduced, round after round, on threads that do nothing else. With
// two threads the tree has one level, so the result is the simulated transport's `Costs::barrier`.
#include <algorithm>
#include <cstdint>
#include <exception>
#include <iostream>
#include <string>
#include <vector>

#include <warpkit/base/cache.hpp>
#include <warpkit/transport/threads.hpp>

namespace {

using warpkit::detail::Step;

constexpr std::uint32_t rounds = 20000;
constexpr std::size_t repeats = 21;

/// Seconds for each round.
double time_rounds(warpkit::detail::Network& network) {
  struct alignas(warpkit::detail::unshared) Progress {
    std::uint32_t posted = 0;
    warpkit::Tally tally;
  };
  std::vector<Progress> all(network.layout().workers);
  const double start = network.link(0).now();
  network.drive([&](warpkit::WorkerId worker) {
    warpkit::detail::Link& link = network.link(worker);
    Progress& mine = all[worker];
    if (mine.posted > 0 && link.reduced() == nullptr) return Step::idle;
    if (mine.posted == rounds) return Step::done;
    mine.tally.least = ++mine.posted;
    link.reduce(mine.tally);
    return Step::busy;
  });
  return (network.link(0).now() - start) / rounds;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string threads = argc > 1 ? argv[1] : "2";
  if (argc > 2 || threads.empty() || threads.size() > 6 ||
      threads.find_first_not_of("0123456789") != std::string::npos) {
    std::cout << "Usage: barrier [THREADS]\nTimes a reduction among threads; 2 by default.\n";
    return threads == "--help" ? 0 : 2;
  }
  const auto network =
      warpkit::transport::Threads{}.connect(static_cast<unsigned>(std::stoul(threads)));
  std::vector<double> seconds(repeats);
  for (double& each : seconds) each = time_rounds(*network);
  std::ranges::sort(seconds);
  std::cout << "threads " << network->layout().threads << ", ns a round: median "
            << seconds[repeats / 2] * 1e9 << ", least " << seconds.front() * 1e9 << ", most "
            << seconds.back() * 1e9 << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
