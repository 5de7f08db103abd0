#include "dragonfly/dragonfly.hpp"

#include <array>
#include <cstdint>
#include <deque>
#include <set>
#include <tuple>

#include <doctest/doctest.h>

#include "layouts.hpp"

namespace dragonfly_test {

using dragonfly::Model;
using dragonfly::Parameters;
using dragonfly::Pattern;
using dragonfly::Routing;
using models_test::run;
using namespace std::chrono_literals;

/// Seven groups, 42 terminals.
Parameters small(Pattern pattern, Routing routing) {
  return {.routers_per_group = 3,
          .global_links = 2,
          .terminals = 2,
          .pattern = pattern,
          .routing = routing};
}

/// The first chunk's way across every link and router, then the other 15 at the slowest link's
/// pace.
double idle_latency_ns(int local_links, int global_links) {
  const double fast = 32 / 5.25;
  const double slow = 32 / 4.7;
  const int routers = local_links + global_links + 1;
  return 2 * (fast + 10) + local_links * (fast + 30) + global_links * (slow + 100) + routers * 10 +
         15 * (global_links > 0 ? slow : fast);
}

/// Bytes per nanosecond that a group delivers, once the buffers have filled.
double throughput(const Parameters& parameters) {
  const Model model{parameters};
  models_test::Sequential<Model> simulation;
  model.build(simulation);
  simulation.run_until(2us);
  const std::int64_t before = model.results(simulation).chunks_delivered;
  simulation.run_until(5us);
  return static_cast<double>(model.results(simulation).chunks_delivered - before) * 32 / 3000 / 7;
}

auto all_of(const dragonfly::Results& r) {
  return std::tuple(r.packets_generated, r.packets_delivered, r.chunks_injected, r.chunks_delivered,
                    r.chunks_blocked, r.credits_in_use, r.hops, r.latency(), r.max_latency);
}

TEST_CASE("dragonfly: the published size has one two-way link between every two groups") {
  const dragonfly::Network network({.routers_per_group = 24, .global_links = 12, .terminals = 12});
  CHECK(network.routers() == 6936);
  CHECK(network.terminals() == 83232);

  std::set<std::array<std::uint32_t, 2>> links;
  std::set<std::array<std::uint32_t, 2>> groups;
  for (std::uint32_t router = 0; router < network.routers(); ++router) {
    for (std::uint32_t port = 24; port < 36; ++port) {
      const std::uint32_t peer = network.peer(network.address(router * 12), port);
      links.insert({router, peer});
      if (router / 24 != peer / 24) groups.insert({router / 24, peer / 24});
    }
  }
  CHECK(groups.size() == 289 * 288);
  CHECK(std::all_of(links.begin(), links.end(), [&](const auto& link) {
    return links.contains({link[1], link[0]});
  }));
}

TEST_CASE("dragonfly: latency at zero load equals the formula") {
  const auto check = [](Parameters parameters, int local_links, int global_links) {
    parameters.interval = 1'000'000'000;
    parameters.packets = 1;
    const auto results = run(Model{parameters}).results;
    // The model rounds each chunk's time to a picosecond.
    const auto expected = doctest::Approx(idle_latency_ns(local_links, global_links)).epsilon(1e-4);
    CHECK(results.mean_hops() == local_links + global_links + 1);
    CHECK(results.mean_latency() / 1000 == expected);
    CHECK(static_cast<double>(results.max_latency.count()) / 1000 == expected);
  };
  check(small(Pattern::neighbor, Routing::minimal), 0, 0);
  check({.routers_per_group = 1, .pattern = Pattern::worst}, 0, 1);
  check({.routers_per_group = 1, .pattern = Pattern::worst, .routing = Routing::valiant}, 0, 2);

  SUBCASE("with local links, whose number varies from packet to packet") {
    Parameters parameters = small(Pattern::worst, Routing::minimal);
    parameters.interval = 1'000'000'000;
    parameters.packets = 1;
    const auto results = run(Model{parameters}).results;
    const double per_local_link = idle_latency_ns(1, 1) - idle_latency_ns(0, 1);
    CHECK(results.mean_latency() / 1000 ==
          doctest::Approx(idle_latency_ns(0, 1) + (results.mean_hops() - 2) * per_local_link)
              .epsilon(1e-4));
    CHECK(static_cast<double>(results.max_latency.count()) / 1000 ==
          doctest::Approx(idle_latency_ns(2, 1)).epsilon(1e-4));
  }
}

TEST_CASE("dragonfly: a flooded network with one-chunk buffers delivers every packet") {
  for (const Pattern pattern :
       {Pattern::uniform, Pattern::worst, Pattern::transpose, Pattern::neighbor}) {
    for (const Routing routing : {Routing::minimal, Routing::valiant}) {
      Parameters parameters = small(pattern, routing);
      parameters.interval = 1;
      parameters.packets = 4;
      parameters.buffer = 1;
      const auto results = run(Model{parameters}).results;
      CHECK(results.packets_generated == 42 * 4);
      CHECK(results.packets_delivered == 42 * 4);
      CHECK(results.chunks_injected == 42 * 4 * 16);
      CHECK(results.chunks_delivered == 42 * 4 * 16);
      CHECK(results.chunks_blocked == 0);
      CHECK(results.credits_in_use == 0);
    }
  }
}

TEST_CASE("dragonfly: the worst pattern saturates one global link, and Valiant does better") {
  CHECK(throughput(small(Pattern::worst, Routing::minimal)) == doctest::Approx(4.7).epsilon(0.005));
  const double valiant = throughput(small(Pattern::worst, Routing::valiant));
  CHECK(valiant > 1.5 * 4.7);
  CHECK(valiant < 6 * 4.7 / 2);  // each packet crosses two global links
}

TEST_CASE("dragonfly: below saturation it delivers what is offered") {
  CHECK(throughput(small(Pattern::uniform, Routing::minimal)) ==
        doctest::Approx(6 * 512.0 / 200).epsilon(0.03));
}

TEST_CASE("dragonfly: credits limit a link to one buffer per round trip") {
  Parameters parameters = small(Pattern::worst, Routing::minimal);
  parameters.buffer = 8;
  const double round_trip = 10 + 32 / 4.7 + 100 + 10 + 32 / 5.25 + 100;
  CHECK(throughput(parameters) == doctest::Approx(8 * 32 / round_trip).epsilon(0.03));
}

TEST_CASE("dragonfly: every layout and checkpoint policy gives the sequential result") {
  Parameters parameters = small(Pattern::worst, Routing::valiant);
  parameters.buffer = 6;
  parameters.links = false;  // so that there is more to undo
  const Model model{parameters};
  constexpr auto end = 2us;
  REQUIRE(run(model, end).results.chunks_blocked > 0);
  models_test::check_layouts<warpkit::checkpoint::Reverse>(model, end, all_of);
  models_test::check_layouts<warpkit::checkpoint::Full>(model, end, all_of);
  models_test::check_layouts<warpkit::checkpoint::Periodic>(model, end, all_of);
}

TEST_CASE("dragonfly: with its links, only global ones are cut and most events need no log") {
  const Model model{small(Pattern::uniform, Routing::minimal)};
  const auto outcome = models_test::run_on<warpkit::checkpoint::Full, warpkit::balance::None>(
      {.transport = warpkit::transport::Simulated{.workers = 7}}, model, 2us);
  CHECK(outcome.digest == run(model, 2us).digest);
  CHECK(outcome.summary.remote_events > 0);
  CHECK(outcome.summary.safe_events > outcome.summary.committed_events / 2);
}

TEST_CASE("dragonfly: queues that share a vector behave as separate deques") {
  dragonfly::Queues<int> queues;
  std::array<dragonfly::Queues<int>::Queue, 3> actual{};
  std::array<std::deque<int>, 3> expected;
  warpkit::Random random(1, 0);
  for (int value = 0; value < 3000; ++value) {
    const std::size_t which = random.integer(actual.size());
    auto& queue = actual.at(which);
    auto& deque = expected.at(which);
    const int step = random.integer(deque.empty() ? 2 : 4);
    if (step == 0) {
      queues.push_back(queue, value);
      deque.push_back(value);
    } else if (step == 1) {
      queues.push_front(queue, value);
      deque.push_front(value);
    } else if (step == 2) {
      queues.pop_back(queue);
      deque.pop_back();
    } else {
      REQUIRE(queues.pop_front(queue) == deque.front());
      deque.pop_front();
    }
    REQUIRE(queue.empty() == deque.empty());
  }
  CHECK(queues.nodes.size() < 300);
}

TEST_CASE("dragonfly: impossible parameters are refused by name") {
  const auto refused = models_test::check_refused<Model>;
  refused({.routers_per_group = 0}, "--routers-per-group");
  refused({.global_links = 1000}, "--global-links");
  refused({.terminals = 0}, "--terminals");
  refused({.routers_per_group = 64, .global_links = 64, .terminals = 64}, "--terminals");
  refused({.interval = 0}, "--interval");
  refused({.packets = -1}, "--packets");
  refused({.buffer = 0}, "--buffers");
}

}  // namespace dragonfly_test
