#include "torus/torus.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <set>
#include <string>
#include <vector>

#include "../circuit/files.hpp"

namespace {

using doctest::Approx;
using torus::Arrivals;
using torus::Network;
using torus::Parameters;
using torus::Pattern;

using Sequential = warpkit::Simulation<torus::Model::Lps, warpkit::sync::Sequential>;
using Parallel = warpkit::Simulation<torus::Model::Lps, warpkit::balance::None>;

struct Outcome : torus::Results {
  std::uint64_t digest = 0;
};

template <class Simulation = Sequential>
Outcome run(const Parameters& parameters, const warpkit::Options& options = {}) {
  const torus::Model model{parameters};
  Simulation simulation(options);
  model.build(simulation);
  simulation.run();
  return {model.results(simulation), model.digest(simulation)};
}

Outcome run_trace(Parameters parameters, const std::string& rows) {
  const files::Folder folder;
  parameters.tasks = folder.write("t.csv", "task,node,duration,sends,waits\n" + rows);
  return run(parameters);
}

struct Graph {
  std::string rows;
  double critical_path = 0;
};

/// Each task waits for up to three earlier ones, and for the one before it on its node, so that no
/// two compete for a processor.
Graph random_graph(std::size_t tasks, std::size_t nodes) {
  warpkit::Random random(1, 2);
  std::vector<std::size_t> starts(tasks);
  std::vector<std::size_t> durations(tasks);
  std::vector<std::string> sends(tasks);
  std::vector<std::string> waits(tasks);
  int messages = 0;
  const auto depend = [&](std::size_t task, std::size_t earlier, std::size_t offset) {
    const std::string name = std::to_string(messages++);
    sends[earlier] += name + ":1500@" + std::to_string(offset) + " ";
    waits[task] += name + " ";
    starts[task] = std::max(starts[task], starts[earlier] + offset);
  };
  for (std::size_t task = 0; task < tasks; ++task) {
    durations[task] = random.integer(std::size_t{900});
    if (task >= nodes) depend(task, task - nodes, durations[task - nodes]);
    for (int more = random.integer(4); task > 0 && more > 0; --more) {
      const std::size_t earlier = random.integer(task);
      depend(task, earlier, random.integer(durations[earlier] + 1));
    }
  }
  Graph graph;
  for (std::size_t task = 0; task < tasks; ++task) {
    graph.rows += std::to_string(task) + "," + std::to_string(task % nodes) + "," +
                  std::to_string(durations[task]) + "," + sends[task] + "," + waits[task] + "\n";
    graph.critical_path =
        std::max(graph.critical_path, static_cast<double>(starts[task] + durations[task]));
  }
  return graph;
}

}  // namespace

TEST_CASE("each pattern sends where its definition says") {
  warpkit::Random random(1, 1);
  const auto to = [&](Pattern pattern, std::uint32_t source) {
    return torus::Traffic{.pattern = pattern, .shift = 5}.destination(source, 64, random);
  };
  CHECK(to(Pattern::shift, 61) == 2);
  CHECK(to(Pattern::ring, 63) == 0);
  CHECK(to(Pattern::transpose, 0b110'001) == 0b001'110);
  CHECK(to(Pattern::reversal, 0b110'001) == 0b100'011);
  CHECK(to(Pattern::complement, 0b110'101) == 0b001'010);
  std::set<std::uint32_t> reached;
  for (int draw = 0; draw < 2000; ++draw) reached.insert(to(Pattern::uniform, 9));
  CHECK(reached.size() == 63);
  CHECK(!reached.contains(9));
}

TEST_CASE("at zero load, latency is the hops' latency plus the message's time on one link") {
  for (const Network network : {Network::latency, Network::contention}) {
    // To node (1, 3, 2) of a 5 x 5 x 5 torus: 1 + 2 + 2 hops, and 3000 B in 12 packets.
    const Outcome one = run_trace({.radix = 5, .network = network}, "a,0,0,m:3000\nb,66,0,,m\n");
    CHECK(one.mean_hops == 5);
    CHECK(one.max_latency == 5 * 50 + 3000 / 2);
    CHECK(one.packets_delivered == 12);

    // On one ring, each node has a link to itself, busy 512 ns at a time.
    const Outcome ring = run({.radix = 8,
                              .dimensions = 1,
                              .network = network,
                              .pattern = Pattern::ring,
                              .arrivals = Arrivals::deterministic,
                              .messages = 10});
    CHECK(ring.mean_latency == Approx(50 + 512));
    CHECK(ring.run_time == 9000 + 50 + 512);
    CHECK(ring.mean_link_use == Approx(5120 / ring.run_time / 2));
    if (network == Network::contention) CHECK(ring.max_link_use == Approx(5120 / ring.run_time));
  }
}

TEST_CASE("messages that share a link take turns only on the contention network") {
  const std::string rows = "a,0,0,m:25600\nb,1,0,n:25600\nc,2,0,,m\nd,3,0,,n\n";
  CHECK(run_trace({.radix = 8, .network = Network::latency}, rows).run_time == 100 + 12800);
  // The link from 1 to 2 is busy from time 0 until both have passed, and m ends just beyond it.
  CHECK(run_trace({.radix = 8}, rows).run_time == 2 * 12800 + 50);
}

TEST_CASE("with one buffer, a link waits for each packet's credit") {
  const Outcome outcome = run_trace({.buffers = 1}, "a,0,0,m:2560\nb,1,0,,m\n");
  CHECK(outcome.max_latency == 9 * (50 + 128 + 50) + 50 + 128);
}

TEST_CASE("a saturated torus with the smallest buffers delivers every packet") {
  for (const Pattern pattern : {Pattern::shift, Pattern::ring, Pattern::transpose,
                                Pattern::reversal, Pattern::complement, Pattern::uniform}) {
    const Outcome outcome = run({.radix = 8,
                                 .dimensions = 2,
                                 .buffers = 1,
                                 .pattern = pattern,
                                 .shift = 27,
                                 .interval = 10,
                                 .messages = 8});
    const bool has_fixed_points = pattern == Pattern::transpose || pattern == Pattern::reversal;
    const std::int64_t senders = has_fixed_points ? 56 : 64;
    CHECK(outcome.messages_sent == senders * 8);
    CHECK(outcome.messages_delivered == senders * 8);
    CHECK(outcome.packets_sent == senders * 8 * 4);
    CHECK(outcome.packets_delivered == senders * 8 * 4);
  }
}

TEST_CASE("packets take shortest routes, whatever the radix") {
  for (const std::uint32_t radix : {2U, 3U, 6U}) {
    Parameters parameters{
        .radix = radix, .messages = 3200 / (radix * radix * radix), .message_bytes = 0};
    const double routed = run(parameters).mean_hops;
    parameters.network = Network::latency;
    CHECK(run(parameters).mean_hops == routed);
    const std::uint32_t ring_sum = radix * radix / 4;  // of the distances from one node of a ring
    const double nodes = radix * radix * radix;
    CHECK(routed == Approx(3.0 * ring_sum / radix * nodes / (nodes - 1)).epsilon(0.03));
  }
}

TEST_CASE("Poisson arrivals keep the mean interval") {
  const Outcome outcome =
      run({.radix = 2, .dimensions = 1, .network = Network::latency, .messages = 5000});
  CHECK(outcome.run_time == Approx(5000 * 1000).epsilon(0.05));
}

TEST_CASE("on an ideal network, a trace's run time is its critical path") {
  const Graph graph = random_graph(500, 27);
  for (const Network network : {Network::latency, Network::contention}) {
    const Outcome ideal = run_trace({.radix = 3,
                                     .network = network,
                                     .hop_latency = 0,
                                     .bandwidth = std::numeric_limits<double>::infinity()},
                                    graph.rows);
    CHECK(ideal.tasks == 500);
    CHECK(ideal.run_time == graph.critical_path);
    CHECK(run_trace({.radix = 3, .network = network}, graph.rows).run_time > graph.critical_path);
  }
}

TEST_CASE("a busy processor runs a ready task later") {
  // b's message is in at 50, but a has the node until 1000. Then b runs, and c a hop after it.
  const Outcome outcome = run_trace({}, "a,1,1000\ns,0,0,m:0\nb,1,300,n:0,m\nc,2,7,,n\n");
  CHECK(outcome.run_time == 1000 + 300 + 50 + 7);
  CHECK(outcome.max_latency == 50);
}

TEST_CASE("a torus gives one digest and one result on every layout") {
  const files::Folder folder;
  const std::string trace =
      folder.write("t.csv", "task,node,duration,sends,waits\n" + random_graph(200, 64).rows);
  warpkit::Options threads;
  threads.threads = 2;
  warpkit::Options simulated;
  simulated.transport = warpkit::transport::Simulated{.workers = 5};
  simulated.placement = warpkit::placement::RoundRobin{};
  for (const Parameters& parameters :
       {Parameters{.interval = 300, .messages = 10}, Parameters{.tasks = trace},
        Parameters{.network = Network::latency, .tasks = trace}}) {
    const Outcome expected = run(parameters);
    for (const warpkit::Options& options : {threads, simulated}) {
      const Outcome outcome = run<Parallel>(parameters, options);
      CHECK(outcome.digest == expected.digest);
      CHECK(outcome.packets_sent == expected.packets_sent);
      CHECK(outcome.mean_latency == expected.mean_latency);
      CHECK(outcome.run_time == expected.run_time);
    }
  }
}

TEST_CASE("parameters past their limits are refused by name") {
  using doctest::Contains;
  CHECK_THROWS_WITH(run({.radix = 65}), Contains("over the limit of 262144 nodes"));
  CHECK_THROWS_WITH(run({.dimensions = 7}), Contains("--dimensions must be between 1 and 6"));
  CHECK_THROWS_WITH(run({.bandwidth = 0}), Contains("--bandwidth must be"));
  CHECK_THROWS_WITH(run({.radix = 3, .pattern = Pattern::reversal}), Contains("power of two"));
  CHECK_THROWS_WITH(run({.pattern = Pattern::shift, .shift = 64}), Contains("--shift must be"));
}
