// The calls that stand beside those that gather everything.
#include <filesystem>

#include <doctest/doctest.h>

#include <warpkit/snapshot.hpp>

#include "gossip.hpp"
#include "snapshot/folder.hpp"
#include "support/script.hpp"

namespace scalable_test {

using namespace support;
namespace wk = warpkit;

TEST_CASE("combine gives what reduce gives, and an error on one rank is thrown on all") {
  wk::Options options = gossip::on_ranks(1);
  options.gather_counters = false;
  auto simulation = cast<Parallel>(hold_model(), 50, options);
  const wk::Summary summary = simulation.run_until(5);
  CHECK(summary.workers.size() == 1);
  CHECK(simulation.combine(0, &Actor::handled) == summary.committed_events);
  CHECK(simulation.combine(0, &Actor::handled, std::ranges::max) ==
        simulation.reduce(0, &Actor::handled, std::ranges::max));
  const auto letters = [](const Actor& /*lp*/) { return std::string(9000, 'x'); };
  CHECK(simulation.combine(std::string(), letters).size() == 50 * 9000);
  const auto picky = [](int total, int more) {
    if (total + more == 50) throw std::runtime_error("a bad fold");
    return total + more;
  };
  CHECK(mentions(error_of([&] {
                   simulation.combine(
                       0, [](const Actor&) { return 1; }, picky);
                 }),
                 "a bad fold"));
  int own = 0;
  simulation.for_each_local<Actor>(
      [&](wk::Id<Actor> id, const Actor& lp) { own += simulation.find(id) == &lp ? 1 : 100; });
  CHECK(std::abs(own - 50 / gossip::world_size()) <= 1);
}

TEST_CASE("each rank writes its own output, and goes on with it from a snapshot in parts") {
  const scratch::Folder own;
  std::string folder = own.path;
  int length = static_cast<int>(folder.size());
  MPI_Bcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD);
  folder.resize(static_cast<std::size_t>(length));
  MPI_Bcast(folder.data(), length, MPI_CHAR, 0, MPI_COMM_WORLD);

  wk::Output log;
  Script script = hold_model();
  script.handle = [&, pass = script.handle](Stage& stage, int value) {
    pass(stage, value);
    stage.write(log, wk::detail::text(stage.id, ' ', stage.now, '\n'));
  };
  const auto start = [&](const char* name) {
    auto simulation = cast<Parallel>(script, 24, gossip::on_ranks(2));
    log = simulation.open_per_rank(folder + name);
    return simulation;
  };
  const auto written = [&](const char* name) {
    return scratch::read(wk::detail::text(folder, name, '.', gossip::world_rank()));
  };
  {
    auto whole = start("/whole");
    whole.run_until(9);
    std::size_t events = 0;
    whole.for_each_local<Actor>(
        [&](auto, const Actor& lp) { events += static_cast<std::size_t>(lp.handled); });
    CHECK(std::ranges::count(written("/whole"), '\n') == events);
    auto first = start("/halves");
    first.run_until(4);
    wk::save(first, folder + "/parts", wk::Saving::in_parts);
    wk::save(first, folder + "/single");
    first.run_until(6);
  }
  auto second = start("/halves");
  wk::resume(second, folder + "/parts");
  second.run_until(9);
  CHECK(written("/halves") == written("/whole"));
  if (gossip::world_size() > 1) {
    auto third = start("/halves");
    wk::resume(third, folder + "/single");
    CHECK(mentions(error_of([&] { third.run_until(9); }), "cannot continue"));
  }
  MPI_Barrier(MPI_COMM_WORLD);
}

}  // namespace scalable_test
