#include <doctest/doctest.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include <warpkit/transport/threads.hpp>

namespace reduction_test {

using namespace warpkit;
using detail::Step;

/// Each worker adds to an element of its own, so that one lost or merged twice shows.
Tally tally_of(WorkerId worker, std::uint32_t round) {
  Tally tally;
  tally.reset();
  tally.least = round + worker;
  tally.sums.resize(worker + 1);
  tally.sums[worker] = round;
  return tally;
}

bool is_result(const Tally* tally, std::uint32_t workers, std::uint32_t round) {
  return tally != nullptr && tally->least == round &&
         tally->sums == std::vector<std::int64_t>(workers, round);
}

TEST_CASE("a reduction ends with the last contribution, in any order, though nobody has polled") {
  std::mt19937 random(1);
  const auto network = transport::Threads{}.connect(70);
  std::uint32_t round = 0;
  for (const std::uint32_t workers : {70U, 5U, 17U, 2U, 47U, 1U, 4U, 16U, 65U, 64U}) {
    CAPTURE(workers);
    network->set_active(workers);
    std::vector<WorkerId> order(workers);
    std::iota(order.begin(), order.end(), 0U);
    for (int repeat = 0; repeat < 5; ++repeat) {
      std::shuffle(order.begin(), order.end(), random);
      ++round;
      for (const WorkerId worker : order) {
        if (worker != order.front()) REQUIRE(network->link(order.front()).reduced() == nullptr);
        network->link(worker).reduce(tally_of(worker, round));
      }
      for (const WorkerId worker : order)
        REQUIRE(is_result(network->link(worker).reduced(), workers, round));
    }
  }
}

TEST_CASE("a worker reads its result however long the others have been in the next round") {
  const auto network = transport::Threads{}.connect(17);
  for (WorkerId worker = 0; worker < 17; ++worker)
    network->link(worker).reduce(tally_of(worker, 1));
  for (WorkerId worker = 0; worker < 17; ++worker) {
    CHECK(is_result(network->link(worker).reduced(), 17, 1));
    network->link(worker).reduce(tally_of(worker, 2));
  }
}

TEST_CASE("threads get every result, and see what the others wrote before they contributed") {
  constexpr std::uint32_t rounds = 60;
  const auto network = transport::Threads{}.connect(47);
  for (const std::uint32_t workers : {47U, 5U, 3U, 17U}) {
    CAPTURE(workers);
    network->set_active(workers);
    std::vector<std::uint32_t> posted(workers);
    std::vector<std::uint32_t> faults(workers);
    std::vector<std::vector<char>> written(rounds + 1, std::vector<char>(workers));
    network->drive([&](WorkerId worker) {
      detail::Link& link = network->link(worker);
      std::uint32_t& round = posted[worker];
      if (round > 0) {
        const Tally* result = link.reduced();
        if (result == nullptr) return Step::idle;
        if (!is_result(result, workers, round) || std::ranges::count(written[round], 0) != 0)
          ++faults[worker];
      }
      if (round == rounds) return Step::done;
      written[++round][worker] = 1;
      link.reduce(tally_of(worker, round));
      return Step::busy;
    });
    CHECK(faults == std::vector<std::uint32_t>(workers));
  }
}

}  // namespace reduction_test
