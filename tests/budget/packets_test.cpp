// One large event goes back and forth, so that nearly all the memory of a run is packet buffers.
#include <doctest/doctest.h>

#include <array>

#include <warpkit/warpkit.hpp>

namespace packets_test {

constexpr std::size_t event_bytes = 32768;

struct Large {
  std::array<char, event_bytes> content;
};

struct Bouncer {
  using Events = warpkit::Events<Large>;

  void start(auto& lp) {
    if (lp.id() == 0) lp.send(1, 1, Large{});
  }
  void handle(const Large& large, auto& lp) { lp.send(1 - lp.id(), 1, large); }
};

std::uint64_t peak_bytes(std::size_t budget) {
  warpkit::Options options{.threads = 2, .memory = budget};
  options.lookahead = 1;
  warpkit::Simulation<Bouncer, warpkit::sync::Conservative, warpkit::balance::None> simulation(
      options);
  simulation.add<Bouncer>(2);
  return simulation.run_until(200).peak_bytes;
}

TEST_CASE("a run counts the packet buffers that it keeps, and keeps fewer under a small budget") {
  CHECK(peak_bytes(std::size_t{1} << 30U) > 32 * event_bytes);
  CHECK(peak_bytes(std::size_t{1} << 22U) < 16 * event_bytes);
}

}  // namespace packets_test
