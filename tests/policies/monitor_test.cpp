// A monitor with a view of the whole simulated machine checks every GVT as a worker learns it.
#include <map>

#include <warpkit/runtime/session.hpp>

#include "support/sanitizers.hpp"
#include "support/script.hpp"
#include "sweep.hpp"

using namespace support;

namespace {

struct Monitor {
  static constexpr wk::Axis axis = wk::Axis::observe;
  static constexpr std::string_view name = "Monitor";

  std::function<wk::Key()> true_minimum;

  struct Probe {
    const Monitor* monitor;
    wk::Key last = wk::Key::at(0);
    int rounds_standing = 0;

    void advanced(const wk::Progress& progress) {
      const wk::Key& gvt = progress.all.earliest;
      if (monitor->true_minimum() < gvt) throw wk::Error("GVT passed an event");
      if (progress.gvt < progress.previous_gvt) throw wk::Error("GVT fell");
      rounds_standing = last < gvt ? 0 : rounds_standing + 1;
      if (rounds_standing > 2000) throw wk::Error("GVT stands still");
      last = std::max(last, gvt);
    }
  };

  [[nodiscard]] Probe probe(const wk::Setting& /*setting*/) const { return {this}; }
};

using Watched = wk::Simulation<Actor, AnyGvt, AnyHold, Monitor>;

wk::Key true_minimum(Watched& simulation) {
  auto& engine = wk::detail::engine_of(simulation);
  wk::Key least = wk::Key::at(wk::never);
  for (const auto& kernel : engine.kernels()) {
    kernel->pending().for_each([&](const auto& event) { least = std::min(least, event.key); });
    least = std::min(least, kernel->router().earliest());
  }
  dynamic_cast<wk::detail::SimulatedNetwork<>&>(engine.session().network())
      .for_each_travelling(
          [&](const auto& packet) { least = std::min(least, packet.envelope.earliest); });
  return least;
}

wk::Summary watch(const Script& script, wk::LpId lps, const wk::Options& options, double end) {
  auto simulation = cast<Watched>(script, lps, options);
  simulation.observer().true_minimum = [&] { return true_minimum(simulation); };
  return simulation.run_until(end);
}

/// What the monitor says of one seeded schedule.
std::string verdict(std::uint64_t seed) {
  switches.hold = seed % 2;
  return error_of([&] {
    watch(hold_model(), static_cast<wk::LpId>(2 + seed % 7),
          fuzz::make_trial(seed, false, false).options, 3);
  });
}

TEST_CASE("GVT never passes an event, never falls and keeps advancing") {
  for (std::size_t gvt = 0; gvt < Gvts::names.size(); ++gvt) {
    switches = {.gvt = gvt};
    for (std::uint64_t seed = 0; seed < (sanitized ? 20 : 400); ++seed) {
      INFO(Gvts::names[gvt], ", seed ", seed);
      REQUIRE(verdict(seed + 400 * gvt) == "no error");
    }
  }
}

TEST_CASE("the monitor catches a broken variant of each algorithm") {
  const auto caught = [](std::size_t gvt, Switches::Fault fault) {
    switches = {.gvt = gvt, .fault = fault};
    for (std::uint64_t seed = 0; seed < 1000; ++seed) {
      if (verdict(seed) == "GVT passed an event") return true;
    }
    return false;
  };
  for (std::size_t gvt = 0; gvt < Gvts::names.size(); ++gvt) {
    INFO(Gvts::names[gvt]);
    CHECK(caught(gvt, Switches::Fault::uncounted));
    const bool blocks =
        gvt == Gvts::index<wk::gvt::Blocking> || gvt == Gvts::index<wk::gvt::Overlapped>;
    if (!blocks) CHECK(caught(gvt, Switches::Fault::untimed));
  }
}

template <class Gvt>
wk::Summary on_64_workers(const Script& script, wk::Options options = {}, double end = 6) {
  switches = {.gvt = Gvts::index<Gvt>};
  options.transport = wk::transport::Simulated{.workers = 64};
  auto simulation = cast<Watched>(script, 2048, options);
  simulation.observer().true_minimum = [] { return wk::Key::at(wk::never); };
  return simulation.run_until(end);
}

double reductions_per_round(const wk::Summary& summary) {
  return static_cast<double>(summary.reductions) / static_cast<double>(summary.gvt_rounds);
}

TEST_CASE(
    "on 64 workers each algorithm commits the same events with its own number of reductions") {
  const Script script = hold_model(0.1, 0.5);
  const wk::Summary bucketed = on_64_workers<wk::gvt::Bucketed>(script);
  const wk::Summary mattern = on_64_workers<wk::gvt::Mattern>(script);
  const wk::Summary orchestra = on_64_workers<wk::gvt::Orchestra>(script);
  const wk::Summary single = on_64_workers<wk::gvt::SinglePhase>(script);
  const wk::Summary blocking = on_64_workers<wk::gvt::Blocking>(script);
  const wk::Summary overlapped = on_64_workers<wk::gvt::Overlapped>(script);
  const wk::Summary pipelined = on_64_workers<wk::gvt::Pipelined>(script);
  CHECK(reductions_per_round(pipelined) < 1.1);
  for (const auto* other : {&pipelined, &mattern, &orchestra, &single, &blocking, &overlapped}) {
    CHECK(other->committed_events == bucketed.committed_events);
  }
  CHECK(reductions_per_round(bucketed) <= 2);
  CHECK(reductions_per_round(mattern) > 2);
  CHECK(reductions_per_round(orchestra) == 2);
  CHECK(single.reductions == 0);
  CHECK(reductions_per_round(blocking) > 2);
  CHECK(overlapped.wall_seconds < blocking.wall_seconds);
  CHECK(mattern.wall_seconds < blocking.wall_seconds);
}

TEST_CASE("gvt::SinglePhase's coordinator has no more messages than any node of its tree") {
  const Script alone{[](Stage& stage) { stage.send(stage.id, 1, 0); }, {}};
  const wk::Summary summary = on_64_workers<wk::gvt::SinglePhase>(alone);
  for (const wk::Counters& worker : summary.workers)
    CHECK(worker.messages <= 5 * summary.gvt_rounds);
  CHECK(summary.messages == 2 * 63 * summary.gvt_rounds);
}

/// Notes what a GVT policy contributes to its first reduction.
struct Listener final : wk::gvt::Port {
  wk::Tally first;

  [[nodiscard]] bool due() const override { return true; }
  [[nodiscard]] bool stalled() const override { return true; }
  wk::Report report() override { return {}; }
  void receive() override {}
  std::size_t flush() override { return 0; }
  void reduce(const wk::Tally& tally) override { first = tally; }
  const wk::Tally* reduced() override { return nullptr; }
  void tell(wk::WorkerId /*worker*/, wk::Bytes /*bytes*/) override {}
};

template <class Gvt>
std::size_t counts_reduced(std::uint32_t workers, std::uint32_t threads) {
  const wk::Options options;
  const wk::ModelInfo model;
  Listener port;
  Gvt({options, model, {.workers = workers, .threads = threads}, 0, wk::TimeScale(), 0, {}})
      .poll(port);
  return port.first.sums.size();
}

TEST_CASE("gvt::Orchestra reduces a count for each process, and the default a bounded number") {
  CHECK(counts_reduced<wk::gvt::Orchestra>(4096, 32) == 128);
  CHECK(counts_reduced<wk::gvt::Automatic>(256, 32) == 8);
  CHECK(counts_reduced<wk::gvt::Automatic>(4096, 1) == 1);
}

TEST_CASE("an empty stretch of a billion buckets costs gvt::Bucketed a few reductions") {
  const auto with_gap = [](double gap) {
    const Script script{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                        [=](Stage& stage, int hops) {
                          if (hops < 3) stage.send((stage.id + 100) % stage.count, gap, hops + 1);
                        }};
    return on_64_workers<wk::gvt::Bucketed>(script, {.bucket_width = 1}, 1e12).reductions;
  };
  CHECK(with_gap(1e9) <= with_gap(2) + 4);
}

}  // namespace
