#include <doctest/doctest.h>

#include <string>
#include <vector>

#include <warpkit/compare.hpp>

#include "common/digest.hpp"

namespace {

using namespace warpkit;

struct Ball {};

struct Player {
  using Events = warpkit::Events<Ball>;
  bool forgetful = false;
  example::Digest digest{};

  void start(auto& lp) { lp.send(lp.id(), 1.0, Ball{}); }
  void handle(const Ball& ball, auto& lp) {
    digest.fold(lp);
    lp.send(lp.random().integer(lp.count()), lp.random().exponential(1.0), ball);
  }
  void undo(const Ball& /*ball*/, const auto& lp) {
    if (!forgetful) digest.unfold(lp);
  }
};

struct Irreversible {
  using Events = warpkit::Events<Ball>;
  static void handle(const Ball& /*ball*/, auto& /*lp*/) {}
};

struct Play {
  bool forgetful = false;

  std::uint64_t operator()(auto& simulation) const {
    simulation.template add<Player>(64, [*this](LpId /*index*/) { return Player{forgetful}; });
    simulation.run_until(50);
    return example::total_digest<Player>(simulation);
  }
};

CompareOptions on_eight(std::string only = "") {
  return {{.transport = transport::Simulated{.workers = 8}}, std::move(only)};
}

constexpr Among<checkpoint::Full, checkpoint::Reverse> checkpoints;

}  // namespace

TEST_CASE("compare runs each policy, and reports each run as it ends") {
  std::vector<std::string> seen;
  CompareOptions how = on_eight();
  how.after_each = [&](const Trial& trial) { seen.push_back(trial.policy); };
  const std::vector<Trial> trials = compare<Player>(checkpoints, Play{}, how);
  REQUIRE(seen == std::vector<std::string>{"checkpoint::Full", "checkpoint::Reverse"});
  for (const Trial& trial : trials) {
    CHECK(trial.summary.policies.find(trial.policy) != std::string::npos);
    CHECK(trial.summary.rollbacks > 0);
  }
}

TEST_CASE("compare catches a wrong undo, and names both policies") {
  std::string message;
  try {
    compare<Player>(checkpoints, Play{.forgetful = true}, on_eight());
  } catch (const Error& error) {
    message = error.what();
  }
  CHECK(message.starts_with("the results differ: checkpoint::Full gave digest"));
  CHECK(message.find("but checkpoint::Reverse gave") != std::string::npos);
}

TEST_CASE("`only` picks one policy, and must name one") {
  const std::vector<Trial> trials = compare<Player>(checkpoints, Play{}, on_eight("Reverse"));
  REQUIRE(trials.size() == 1);
  CHECK(trials[0].policy == "checkpoint::Reverse");
  CHECK_THROWS_WITH(
      compare<Player>(checkpoints, Play{}, on_eight("verse")),
      "there is no policy 'verse' among these: checkpoint::Full checkpoint::Reverse.");
}

TEST_CASE("fixed policies that do not fit are left out") {
  const std::vector<Trial> trials = compare<Player, checkpoint::Reverse, gvt::Mattern, hold::Fixed>(
      Among<sync::Sequential>{}, Play{});
  CHECK(trials.at(0).summary.policies == "sync::Sequential");
}

TEST_CASE("a policy that cannot run is skipped with the reason") {
  const auto never_run = [](auto& /*simulation*/) { return std::uint64_t{0}; };
  CHECK(compare<Irreversible>(Among<checkpoint::Reverse>{}, never_run).at(0).skipped ==
        "an LP type has no `undo`");
  CHECK(compare<Player, sync::Bsp>(Among<gvt::Mattern>{}, never_run).at(0).skipped ==
        "it does not fit sync::Bsp");
}
