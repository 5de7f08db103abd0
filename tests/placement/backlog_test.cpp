// What balance::Backlog sees that the other balancers do not.
#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

namespace backlog_test {

namespace wk = warpkit;

struct Tick {};

/// Sleeps until its events are due, and then handles each once.
struct Sleeper {
  using Events = wk::Events<Tick>;
  std::vector<char> luggage;
  int queued = 0;
  double due = 0;

  void start(auto& lp) {
    lp.send(lp.id(), 1.0, Tick{});
    for (int i = 0; i < queued; ++i) lp.send(lp.id(), due + 0.5, Tick{});
  }
  void handle(const Tick& /*tick*/, auto& lp) {
    if (lp.now() == std::floor(lp.now())) lp.send(lp.id(), 1.0, Tick{});
  }
};

/// Which of worker 0's sixteen LPs have left by time 200. All LPs are equally busy until then.
std::vector<wk::LpId> leavers(int queued, double due) {
  wk::Simulation<Sleeper, wk::balance::Backlog> simulation(
      {.transport = wk::transport::Simulated{.workers = 2}});
  simulation.add(32, [=](wk::LpId id) {
    return Sleeper{std::vector<char>(id % 2 == 0 ? 100'000 : 0), id < 16 ? queued : 0, due};
  });
  simulation.run_until(200);
  std::vector<wk::LpId> gone;
  for (wk::LpId id = 0; id < 16; ++id) {
    if (wk::detail::engine_of(simulation).kernels()[0]->directory.owner(id) != 0)
      gone.push_back(id);
  }
  return gone;
}

TEST_CASE("a long queue is a load if it is due soon, and the small LPs take it away") {
  CHECK(leavers(0, 201).empty());
  CHECK(leavers(1000, 1e6).empty());
  const std::vector<wk::LpId> gone = leavers(1000, 201);
  CHECK(gone.size() >= 4);
  CHECK(std::ranges::count_if(gone, [](wk::LpId id) { return id % 2 == 1; }) >= gone.size() - 1);
}

}  // namespace backlog_test
