// Balancing, recording and partitioning with the real engine, on the simulated transport.
#include <doctest/doctest.h>

#include <algorithm>
#include <vector>

#include <warpkit/balance/speculation.hpp>
#include <warpkit/balance/virtual_time.hpp>
#include <warpkit/balance/work.hpp>
#include <warpkit/observe/graph_recorder.hpp>
#include <warpkit/warpkit.hpp>
#ifdef WARPKIT_HAS_METIS
#include <warpkit/adapters/metis.hpp>
#endif

#include "common/digest.hpp"

namespace {

using namespace warpkit;

constexpr LpId stations = 512;
constexpr LpId stride = 4;  ///< so there are four rings, each of which crosses every block

struct Token {};

struct Station {
  using Events = warpkit::Events<Token>;
  double nanoseconds = 0;
  example::Digest digest{};

  void start(auto& lp) { lp.send(lp.id(), 1.0, Token{}); }
  void handle(const Token& token, auto& lp) {
    digest.fold(lp);
    lp.charge(nanoseconds * 1e-9);
    lp.send((lp.id() + stride * lp.random().integer(LpId{32})) % stations,
            0.5 + lp.random().exponential(0.5), token);
  }
};

struct Result {
  Summary summary;
  std::uint64_t digest;
  placement::Graph graph;
};

/// The first `heavy` LPs do ten times the work.
template <class... Policies>
Result run(std::uint32_t workers, LpId heavy, double end, Placement placement = {}) {
  Simulation<Station, observe::GraphRecorder, Policies...> simulation(
      {.transport = transport::Simulated{.workers = workers}, .placement = std::move(placement)});
  simulation.template add<Station>(stations,
                                   [=](LpId id) { return Station{id < heavy ? 1e4 : 1e3}; });
  simulation.run_until(end / 2);
  return {simulation.run_until(end), example::total_digest<Station>(simulation),
          simulation.observer().graph()};
}

}  // namespace

TEST_CASE("Work shortens an imbalanced run, and changes neither its result nor its graph") {
  const Result plain = run(4, stations / 8, 100);
  const Result balanced = run<balance::Work>(4, stations / 8, 100);
  CHECK(balanced.summary.migrations > 0);
  CHECK(balanced.summary.wall_seconds < plain.summary.wall_seconds / 1.25);
  CHECK(balanced.digest == plain.digest);
  CHECK(balanced.graph == plain.graph);
}

TEST_CASE("Work moves nothing in a balanced run, or on one worker") {
  CHECK(run<balance::Work>(4, 0, 100).summary.migrations == 0);
  CHECK(run<balance::Work>(1, stations / 8, 20).summary.migrations == 0);
}

TEST_CASE("the recorded graph has each committed event once, on any layout") {
  const Result one = run(1, 0, 20);
  const Result eight = run<sync::Optimistic>(8, 0, 20);
  CHECK(eight.summary.undone_events > 0);
  CHECK(eight.graph == one.graph);
  CHECK(one.graph.events() == one.summary.committed_events);
  CHECK(std::ranges::all_of(one.graph.links(), [](const auto& link) {
    return link.first.first % stride == link.first.second % stride;
  }));
}

#ifdef WARPKIT_HAS_METIS

TEST_CASE("METIS finds the rings in a recorded graph, so that no event leaves its worker") {
  const Result blocks = run(4, 0, 20);
  const Result parted = run(4, 0, 20, placement::metis(blocks.graph));
  CHECK(blocks.summary.remote_events > 1000);
  CHECK(parted.summary.remote_events == 0);
  CHECK(parted.digest == blocks.digest);
  for (const Counters& worker : parted.summary.workers) CHECK(worker.executed_events > 2000);
}

TEST_CASE("METIS balances events and not LPs, however large the counts") {
  placement::Graph chain;
  for (LpId id = 0; id + 1 < 400; ++id)
    chain.add(id, id + 1, (id < 100 ? 3 : 1) * std::uint64_t{1'000'000'000'000});
  const Placement halves = placement::metis(chain);
  int with_first = 0;
  for (LpId id = 0; id < 400; ++id) with_first += halves(id, 2) == halves(0, 2) ? 1 : 0;
  CHECK(with_first == doctest::Approx(100).epsilon(0.15));
}

TEST_CASE("every LP gets a worker, though the graph is empty, small, unlinked or lopsided") {
  std::vector<placement::Graph> graphs(4);
  graphs[1].add(0, 1);
  graphs[2].add(99, 99);
  for (LpId id = 1; id < 100; ++id) graphs[3].add(id, 0, 1000);
  for (const placement::Graph& graph : graphs) {
    const Placement placement = placement::metis(graph);
    for (const std::uint32_t workers : {1U, 3U, 16U}) {
      std::vector<int> counts(workers);
      for (LpId id = 0; id < 120; ++id) ++counts.at(static_cast<WorkerId>(placement(id, workers)));
      CHECK(std::ranges::min(counts) > 0);
    }
  }
}

#endif
