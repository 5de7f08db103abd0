#include "reference.hpp"

#include <warpkit/conformance.hpp>

#include "sweep.hpp"

using namespace support;

namespace {

template <class... Policies>
void check_against_reference() {
  using Lp = fuzz::Node<>;
  std::array<wk::Counters, 2> totals{};  // simulated, and on threads
  for (std::uint64_t seed = 1; seed <= (sanitized ? 60 : 120); ++seed) {
    CAPTURE(seed);
    const bool on_threads = seed % 4 == 0;
    fuzz::Trial trial = fuzz::make_trial(seed, false, on_threads);
    if (on_threads) trial.ends.push_back(40);
    wk::Summary summary;
    auto found = fuzz::run_trial<wk::Simulation<Lp, Policies...>, Lp>(trial, summary);
    found.endings.clear();
    REQUIRE((found == reference::Simulator(trial).transcript()));
    totals[on_threads ? 1 : 0].rollbacks += summary.rollbacks;
    totals[on_threads ? 1 : 0].anti_events += summary.anti_events;
  }
  for (const wk::Counters& total : totals) {
    CHECK((total.rollbacks > 0) == wk::detail::Config<Lp, Policies...>::speculates);
    CHECK((total.anti_events > 0) == wk::detail::Config<Lp, Policies...>::speculates);
  }
}

TEST_CASE("random models commit what a naive simulator does") {
  SUBCASE("sequentially") { check_against_reference<wk::sync::Sequential>(); }
  SUBCASE("checkpoint::Full") { check_against_reference<wk::checkpoint::Full>(); }
  SUBCASE("checkpoint::Periodic") { check_against_reference<wk::checkpoint::Periodic>(); }
  SUBCASE("checkpoint::Reverse") { check_against_reference<wk::checkpoint::Reverse>(); }
}

/// Restores nothing.
struct Forgetful : wk::checkpoint::Full {
  template <class Lp, class Facts>
  struct Keeper : Full::Keeper<Lp, Facts> {
    using Full::Keeper<Lp, Facts>::Keeper;
    static void undo(const auto&... /*arguments*/) {}
  };
};

TEST_CASE("the conformance suite passes a right policy and names the seed of a wrong one") {
  CHECK(wk::check_conformance<wk::checkpoint::Full>(40).rollbacks > 0);
  std::string message;
  try {
    wk::check_conformance<Forgetful>(40);
  } catch (const wk::Error& error) {
    message = error.what();
  }
  CHECK(message.find(", seed ") != std::string::npos);
}

template <class... Policies>
constexpr bool accepted =
    wk::detail::Config<fuzz::Node<>, Policies...>::template given<wk::Axis::observe> == 0;

template <class A, class... B>
constexpr bool goes_with(Choice<B...> /*others*/) {
  return (accepted<A, B> && ...) && (accepted<B, A> && ...);
}

template <class... A, class Others>
constexpr bool all_pairs(Choice<A...> /*these*/, Others others) {
  return (goes_with<A>(others) && ...);
}

using Checkpoints = Choice<wk::checkpoint::Full, wk::checkpoint::Periodic, wk::checkpoint::Reverse>;
static_assert(
    all_pairs(Syncs{}, Gvts{}) && all_pairs(Syncs{}, Holds{}) &&
        all_pairs(Syncs{}, Checkpoints{}) && all_pairs(Gvts{}, Holds{}) &&
        all_pairs(Gvts{}, Checkpoints{}) && all_pairs(Holds{}, Checkpoints{}),
    "The pairs that the sweeps switch between at run time can also be named, in either order.");

}  // namespace
