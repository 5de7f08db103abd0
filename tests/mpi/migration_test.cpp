// Random models whose LPs are moved between ranks at random moments.
#include <doctest/doctest.h>

#include <warpkit/adapters/cereal.hpp>
#include <warpkit/transport/mpi.hpp>

#include "support/fuzz_serializers.hpp"
#include "support/switchable.hpp"

namespace migration_test {

namespace fuzz = warpkit::detail::fuzz;
using Lp = fuzz::Node<>;

TEST_CASE("forced migrations between ranks change no result under any GVT policy") {
  using Moving = warpkit::Simulation<Lp, support::AnyGvt, support::AnyHold, support::Shuffle,
                                     warpkit::checkpoint::Periodic>;
  std::uint64_t migrations = 0;
  for (std::uint64_t seed = 0; seed < 18; ++seed) {
    CAPTURE(seed);
    support::switches = {.gvt = seed % 6, .hold = seed / 6, .migration = 0.2};
    fuzz::Trial trial = fuzz::make_trial(seed, false, true);
    trial.options.transport = warpkit::transport::Mpi{};
    trial.options.threads = seed % 5 == 0 ? 2 : 1;
    warpkit::Summary summary;
    const fuzz::Transcript found = fuzz::run_trial<Moving, Lp>(trial, summary);
    fuzz::Transcript expected = fuzz::expected(trial);
    if (summary.layout.rank != 0) expected.output.clear();
    CHECK((found == expected));
    migrations += summary.migrations;
  }
  CHECK(migrations > 0);
}

TEST_CASE("fewer workers and learnt placements across ranks change no result") {
  std::uint64_t migrations = 0;
  support::Dice::repartitions = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    support::Dice::made = seed;
    fuzz::Trial trial = fuzz::make_trial(seed, seed % 3 == 0, true);
    trial.options.transport = warpkit::transport::Mpi{};
    trial.options.threads = 2;
    trial.options.least_delay = trial.shape.lookahead;
    trial.options.batching.mesh = false;
    warpkit::Summary summary;
    const fuzz::Transcript found =
        fuzz::run_trial<warpkit::Simulation<Lp, support::Fickle>, Lp>(trial, summary);
    fuzz::Transcript expected = fuzz::expected(trial);
    if (summary.layout.rank != 0) expected.output.clear();
    CHECK((found == expected));
    migrations += summary.migrations;
  }
  CHECK(migrations > 0);
  CHECK(support::Dice::repartitions > 0);
}

}  // namespace migration_test
