#include <doctest/doctest.h>

#include "gossip.hpp"

namespace {

using namespace warpkit;
using namespace gossip;
using doctest::Contains;

void check_same(const Outcome& outcome, const Outcome& sequential) {
  CHECK(sequential.summary.committed_events > 0);
  CHECK(outcome.summary.committed_events == sequential.summary.committed_events);
  CHECK(outcome.summary.stop_reason == sequential.summary.stop_reason);
  CHECK((outcome.memories == sequential.memories));
  CHECK(!sequential.printed.empty());
  CHECK((outcome.printed == (world_rank() == 0 ? sequential.printed : "")));
}

TEST_CASE_TEMPLATE("ranks and threads give the sequential states and output", Gvt, gvt::Orchestra,
                   gvt::Blocking, gvt::Overlapped, gvt::Mattern, gvt::Bucketed, gvt::SinglePhase) {
  const Outcome sequential = play<Sequential>({});
  for (const unsigned threads : {1U, 2U}) {
    CAPTURE(threads);
    const Outcome outcome = play<Village<Gvt>>(on_ranks(threads));
    check_same(outcome, sequential);
    if (world_size() > 1) CHECK(outcome.summary.remote_events > 0);
  }
}

using Parallel = Village<gvt::Orchestra, balance::None>;

TEST_CASE("a rank may have no LPs") {
  check_same(play<Parallel>(on_ranks(2), {.lps = 1}), play<Sequential>({}, {.lps = 1}));
  Options options = on_ranks(1);
  options.placement = [](LpId /*lp*/, std::uint32_t workers) { return workers - 1; };
  check_same(play<Parallel>(options), play<Sequential>({}));
}

TEST_CASE("relaying batches through a mesh changes no result") {
  for (const unsigned threads : {1U, 2U}) {
    Options options = on_ranks(threads);
    options.batching.mesh = true;
    check_same(play<Parallel>(options), play<Sequential>({}));
  }
}

TEST_CASE("a run is continued across ranks, with events injected in between") {
  const auto in_steps = [](auto& simulation) {
    for (LpId step = 1; step <= 8; ++step) {
      simulation.run_until(step);
      simulation.inject(5 * step, step + 0.5, Rumour{"from the host"});
    }
    return simulation.run_until(12.0);
  };
  check_same(play<Parallel>(on_ranks(2), {}, in_steps), play<Sequential>({}, {}, in_steps));
}

TEST_CASE("a stop on one rank ends all at the same event") {
  const Outcome outcome = play<Parallel>(on_ranks(2), {.fault = Fault::stop});
  CHECK(outcome.summary.stop_reason == StopReason::requested);
  check_same(outcome, play<Sequential>({}, {.fault = Fault::stop}));
}

TEST_CASE("an exception on one rank reaches the caller on all") {
  for (const unsigned threads : {1U, 2U}) {
    const auto run = [&](Fault fault) { play<Parallel>(on_ranks(threads), {.fault = fault}); };
    CHECK_THROWS_WITH_AS(run(Fault::handler), Contains("a bad handler"), Error);
    CHECK_THROWS_WITH_AS(run(Fault::handler), Contains("LP 47 (Villager)"), Error);
    CHECK_THROWS_WITH_AS(run(Fault::factory), Contains("a bad factory"), Error);
    CHECK_THROWS_WITH_AS(run(Fault::commit), Contains("a bad callback"), Error);
  }
}

using Windowed = Village<sync::Windowed, balance::None>;

TEST_CASE("windows on ranks give the sequential result, promised or guessed") {
  const Plot plot{.lps = 120, .least_delay = 0.25};
  const Outcome sequential = play<Sequential>({}, plot);
  for (const unsigned threads : {1U, 2U}) {
    for (const bool mesh : {false, true}) {
      Options options = on_ranks(threads);
      options.least_delay = mesh && (threads > 1 || world_size() > 1) ? 0 : 0.25;
      options.batching.mesh = mesh;
      const Outcome outcome = play<Windowed>(options, plot);
      check_same(outcome, sequential);
      CHECK(outcome.summary.window_events > 0);
    }
  }
}

TEST_CASE("ranks with unequal budgets run the same windows") {
  // So many events that the smaller budget narrows the windows.
  const Plot plot{.lps = 8000 * static_cast<LpId>(world_size()), .least_delay = 0.25, .hops = 1};
  const auto run = [](auto& simulation) { return simulation.run_until(2.0); };
  Options options = on_ranks(1);
  options.least_delay = plot.least_delay;
  options.memory = std::size_t{world_rank() == 0 ? 256U : 4U} << 20U;
  const Outcome outcome = play<Windowed>(options, plot, run);
  check_same(outcome, play<Sequential>({}, plot, run));
  CHECK(outcome.summary.window_events > 0);
}

TEST_CASE("all ranks recover from a window that is spoilt on one") {
  const Plot plot{.lps = 600, .fault = Fault::stop, .least_delay = 0.25};
  const Outcome outcome = play<Windowed>(on_ranks(2), plot);
  CHECK(outcome.summary.spoilt_windows > 0);
  check_same(outcome, play<Sequential>({}, plot));
  CHECK_THROWS_WITH_AS(
      play<Windowed>(on_ranks(2), {.lps = 600, .fault = Fault::handler, .least_delay = 0.25}),
      Contains("LP 599 (Villager)"), Error);
}

struct Hermit : Villager {
  static constexpr bool copyable = false;
};

TEST_CASE("LPs that cannot be copied run on all ranks under a promise, and else on one") {
  const Plot plot{.least_delay = 0.25};
  const Outcome sequential = play<Sequential>({}, plot);
  Options options = on_ranks(2);
  const Outcome on_one = play<Simulation<Hermit>, Hermit>(options, plot);
  check_same(on_one, sequential);
  CHECK(on_one.summary.workers_used == 1);
  options.least_delay = 0.25;
  const Outcome on_all = play<Simulation<Hermit>, Hermit>(options, plot);
  check_same(on_all, sequential);
  CHECK(on_all.summary.window_events > 0);
  CHECK((on_all.summary.messages > 0 || world_size() == 1));
}

TEST_CASE("ranks that disagree all say so") {
  if (world_size() == 1) return;
  const bool odd = world_rank() == world_size() - 1;
  Options options = on_ranks(1);

  SUBCASE("on the model") {
    CHECK_THROWS_WITH_AS(play<Parallel>(options, {.lps = odd ? 47U : 48U}), Contains("disagree"),
                         Error);
  }
  SUBCASE("on an option") {
    options.seed = odd ? 1 : 2;
    CHECK_THROWS_WITH_AS(play<Parallel>(options), Contains("disagree"), Error);
  }
  SUBCASE("on a policy") {
    CHECK_THROWS_WITH_AS(odd ? play<Village<gvt::Mattern>>(options) : play<Parallel>(options),
                         Contains("disagree"), Error);
  }
  SUBCASE("on the end of the run") {
    const auto run = [&](auto& simulation) { return simulation.run_until(odd ? 3.0 : 4.0); };
    CHECK_THROWS_WITH_AS(play<Parallel>(options, {}, run), Contains("disagree"), Error);
  }
}

}  // namespace
