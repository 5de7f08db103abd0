// Declared links: the check of each send, and the placement and lookahead that follow from them.
#include <chrono>
#include <functional>

#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

namespace links_test {

using namespace warpkit;
using namespace std::chrono_literals;
using doctest::Contains;

enum class Fault { none, no_link, too_soon, early_stop, late_stop };
struct Packet {};

constexpr LpId pods = 4;
constexpr LpId size = 32;

/// The members of a pod are `pods` ids apart, so blocks of ids would cut every pod.
struct Node {
  using Time = std::chrono::nanoseconds;
  using Events = warpkit::Events<Packet>;

  static LpId in_pod(LpId id) { return (id + pods) % size; }
  static LpId beyond(LpId id) { return (id + 1) % size; }

  Fault fault = Fault::none;
  std::uint64_t memory = 0;

  void start(auto& lp) { lp.send(lp.id(), 1ns, Packet{}); }

  void handle(const Packet& packet, auto& lp) {
    memory = memory * 31 + static_cast<std::uint64_t>(lp.now().count()) + lp.sender();
    if (lp.id() == 5 && lp.now() == 1ns) {
      if (fault == Fault::no_link) lp.send(7, 1ms, packet);
      if (fault == Fault::too_soon) lp.send(6, 999ns, packet);
      if (fault == Fault::early_stop) lp.stop(999ns);
      if (fault == Fault::late_stop) lp.stop(1us);
    }
    const LpId to = lp.random().bernoulli(0.1) ? beyond(lp.id()) : in_pod(lp.id());
    lp.send(to, lp.delay_to(to) + lp.random().integer(3) * 10ns, packet);
  }
};

template <class... Policies>
auto network(const Options& options, Fault fault = Fault::none) {
  Simulation<Node, Policies...> simulation(options);
  simulation.link(simulation.add(size, Node{fault}), [](LpId id, auto& links) {
    links.add(Node::in_pod(id), 0ns);
    links.add(Node::beyond(id), 2us);
    links.add(Node::beyond(id), 1us);
  });
  return simulation;
}

const Options four{.transport = transport::Simulated{.workers = 4}};

auto memories(auto& simulation) { return simulation.gather(&Node::memory); }

TEST_CASE("links place the LPs so that only slow ones are cut, and safe events need no log") {
  auto alone = network({.sequential = true});
  auto many = network(four);
  CHECK(alone.run_until(40us).policies == "sync::Sequential");
  const Summary summary = many.run_until(40us);
  CHECK(memories(many) == memories(alone));
  CHECK(summary.remote_events > 0);
  CHECK(summary.remote_events < summary.committed_events / 8);
  CHECK(summary.safe_events > summary.committed_events * 9 / 10);

  auto cautious = network<sync::Conservative>(four);
  cautious.run_until(40us);
  CHECK(memories(cautious) == memories(alone));
}

TEST_CASE("a placement that cuts a link without delay is kept, and has no lookahead") {
  Options options = four;
  options.placement = [](LpId id, std::uint32_t /*workers*/) { return id / 8; };
  auto alone = network({.sequential = true});
  auto many = network(options);
  alone.run_until(10us);
  const Summary summary = many.run_until(10us);
  CHECK(memories(many) == memories(alone));
  CHECK(summary.safe_events == 0);
  CHECK(summary.rollbacks > 0);
}

TEST_CASE("a send or a stop that breaks the links is the same error on every layout") {
  for (const Options& options : {Options{.sequential = true}, four}) {
    CHECK_THROWS_WITH(network(options, Fault::no_link).run_until(5us),
                      "LP 5 (Node) at time 1ns, handling Packet: sent an event to LP 7 (Node), but "
                      "has no link to it.");
    CHECK_THROWS_WITH(network(options, Fault::too_soon).run_until(5us),
                      Contains("to LP 6 (Node) with a delay of 999ns, but its link takes 1000ns."));
    CHECK_THROWS_WITH(network(options, Fault::early_stop).run_until(5us),
                      Contains("a stop takes as long as the slowest link: 1000ns."));
    CHECK(network(options, Fault::late_stop).run_until(5us).time == 1001);
  }
}

TEST_CASE("a link that cannot be is refused before the run") {
  const auto with_link = [](LpId to, std::chrono::nanoseconds delay) {
    auto simulation = network({.sequential = true});
    simulation.link(Group<Node>{3, 1}, [=](LpId /*index*/, auto& links) { links.add(to, delay); });
    simulation.run_until(1ns);
  };
  CHECK_THROWS_WITH(with_link(size, 1ns), "LP 3 has a link to LP 32, but ids end at 31.");
  CHECK_THROWS_WITH(with_link(0, -1ns), Contains("links of LP 3: the delay to LP 0 is -1ns"));
}

}  // namespace links_test
