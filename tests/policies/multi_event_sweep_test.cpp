#include "sweep.hpp"

namespace multi_event_sweep {

using namespace support;

TEST_CASE(
    "sweep: each multi-event strategy commits the sequential result with every other policy") {
  using namespace wk::sync;
  for (const auto sync : {Syncs::index<Batched>, Syncs::index<Throttled>, Syncs::index<Speculative>,
                          Syncs::index<Adaptive>, Syncs::index<Adept>}) {
    INFO(Syncs::names[sync]);
    switches.sync = sync;
    sweep_everything<AnySync, AnyGvt>();
  }
}

template <class Sync>
struct Under {
  using Strategy = Sync;
};

TEST_CASE("sweep: LP types with different strategies commit the sequential result") {
  using A = fuzz::Node<Under<wk::sync::Optimistic>>;
  using B = fuzz::Node<Under<wk::sync::Speculative>>;
  using Mixed = wk::Simulation<wk::Lps<A, B, AutomaticNode>, wk::sync::PerType<>, Shuffle>;
  CHECK(sweep<Mixed, A, B, AutomaticNode>(56).rollbacks > 0);
}

/// A user's policy that runs an LP's events ahead of those that they have just sent.
struct Hasty {
  static constexpr wk::Axis axis = wk::Axis::sync;
  static constexpr std::string_view name = "Hasty";
  static constexpr bool parks = true;

  explicit Hasty(const wk::Setting& /*setting*/) {}
  void advance(const wk::Progress& /*progress*/) {}

  static std::size_t execute(auto& desk, std::size_t batch) {
    desk.park(wk::never, 8);
    std::size_t done = 0;
    for (; done < batch && desk.first_parked() != nullptr; ++done) {
      const wk::EventHeader& first = *desk.first_parked();
      first.key.count() % 7 == 0 && done > 0 ? desk.defer(first) : desk.run_parked(first);
    }
    return done;
  }
};

TEST_CASE("sweep: a policy that parks once a step loses no cancellation of a timer") {
  CHECK(sweep<wk::Simulation<AutomaticNode, Hasty>, AutomaticNode>(56).rollbacks > 0);
}

TEST_CASE("a storm of rollbacks behind a slow worker does not fill the memory" *
          doctest::skip(sanitized)) {
  fuzz::Trial trial = fuzz::make_trial(1798008934577, false, false);
  trial.options.memory = std::size_t{4} << 20U;
  const Watchdog watchdog(trial.options.seed);
  std::uint64_t worst = 0;
  for (const auto gvt : {Gvts::index<wk::gvt::Bucketed>, Gvts::index<wk::gvt::SinglePhase>}) {
    for (const auto sync : {Syncs::index<wk::sync::Optimistic>, Syncs::index<wk::sync::Batched>}) {
      switches = {.gvt = gvt, .sync = sync};
      wk::Summary summary;
      CHECK((fuzz::run_trial<Everything<AnySync, AnyGvt>, FullNode, PeriodicNode, ReverseNode>(
                 trial, summary) == expected(trial)));
      CHECK(summary.peak_bytes <= trial.options.memory);
      worst = std::max(worst, summary.undone_events / summary.committed_events);
    }
  }
  CHECK(worst >= 10);
}

TEST_CASE("gvt::Bucketed reaches a waiting event while rollbacks keep the network busy") {
  switches = {.gvt = Gvts::index<wk::gvt::Bucketed>,
              .hold = Holds::index<wk::hold::UntilDue>,
              .sync = Syncs::index<wk::sync::Adaptive>};
  const fuzz::Trial trial = fuzz::make_trial(100078, false, false);
  const Watchdog watchdog(100078);
  wk::Summary summary;
  CHECK((fuzz::run_trial<Everything<AnySync, AnyGvt>, FullNode, PeriodicNode, ReverseNode>(
             trial, summary) == expected(trial)));
}

}  // namespace multi_event_sweep
