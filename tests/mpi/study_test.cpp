// A study on ranks gives every rank what one core would find.
#include <atomic>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

#include <doctest/doctest.h>
#include <unistd.h>

#include "mpi/gossip.hpp"
#include "study/fixtures.hpp"

namespace studies {

using gossip::on_ranks;
using gossip::world_rank;
using gossip::world_size;

inline void check_against_one_core(warpkit::Study study, const Body& body, bool fails) {
  study.options = {.threads = 1};
  const Seen alone = see(study, body);
  CHECK(alone.error.empty() != fails);
  CHECK_FALSE(alone.printed.empty());
  for (const unsigned threads : {1U, 2U}) {
    study.options = on_ranks(threads);
    const Seen spread = see(study, body);
    CHECK(spread.tables == alone.tables);
    CHECK(spread.error == alone.error);
    CHECK(spread.printed == (world_rank() == 0 ? alone.printed : ""));
  }
}

TEST_CASE("a study's results, output and error do not depend on the ranks") {
  check_against_one_core(noisy_study({}), noisy, false);
  check_against_one_core(noisy_study({}), faulty, true);
}

TEST_CASE("each replication on ranks is a simulation of its own") {
  const auto replicate = [](warpkit::Replication& replication) {
    gossip::Sequential simulation(replication.options());
    simulation.share(gossip::Plot{});
    simulation.add<gossip::Villager>(4);
    warpkit::warm_up(simulation, 1);
    replication.record("events", simulation.run_until(4).committed_events);
  };
  check_against_one_core({}, replicate, false);
}

TEST_CASE("the other ranks take over the jobs that wait behind a long replication") {
  if (world_size() == 1) return;
  // The tests' ranks share a machine, so each short replication can report with a byte in a file.
  int process = ::getpid();
  MPI_Bcast(&process, 1, MPI_INT, 0, MPI_COMM_WORLD);
  const auto file =
      std::filesystem::temp_directory_path() / ("warpkit_study_" + std::to_string(process));
  if (world_rank() == 0) std::ofstream(file).close();
  const warpkit::Study study{.replications = 24, .options = on_ranks(1)};
  const auto results = warpkit::run_study(study, [&](warpkit::Replication& replication) {
    stream_of(replication);
    if (replication.index() == 0) {
      replication.record("overtaken", eventually([&] { return file_size(file) == 23; }));
    } else {
      std::ofstream(file, std::ios::app) << '.';
    }
  });
  CHECK(results.points[0].estimate("overtaken").mean == 1);
  if (world_rank() == 0) std::filesystem::remove(file);
}

TEST_CASE("an interrupt on one rank ends the study on all, with the same results") {
  std::atomic<bool> interrupt{false};
  warpkit::Study study{.replications = 100, .options = on_ranks(1)};
  study.options.interrupt = &interrupt;
  const auto results = warpkit::run_study(study, [&](warpkit::Replication& replication) {
    replication.record("seed value", replication.options().seed);
    if (replication.index() < 8) return;
    if (world_rank() == world_size() - 1) interrupt = true;
    is_interrupted(replication);
  });
  CHECK(results.cut_short == warpkit::StopReason::interrupted);
  CHECK(!results.points[0].rows.empty());
  warpkit::detail::Session session(warpkit::transport::Mpi{}.connect(1));
  CHECK_NOTHROW(session.require_agreement("the results", replications_csv(results)));
}

TEST_CASE("what is wrong with a study on one rank is thrown on all") {
  std::ostringstream broken;
  broken.setstate(std::ios::badbit);
  warpkit::Study study = noisy_study(on_ranks(1));
  study.options.output = &broken;
  CHECK_THROWS_WITH(warpkit::run_study(study, noisy),
                    "the study failed: cannot write to an output stream.");
  if (world_size() == 1) return;
  study.factors[0] = {"noise", {world_rank()}};
  CHECK(see(study, noisy).error.starts_with("the ranks disagree on the study"));
}

}  // namespace studies
