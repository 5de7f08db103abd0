// A warm-up restarts the statistics in the LPs, and nothing else.
#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <queue>
#include <string>
#include <variant>
#include <vector>

#include <doctest/doctest.h>

#include "study/clinic.hpp"
#include "support/script.hpp"

namespace studies {

struct Tick {};

struct Lane {
  int width = 3;
  warpkit::Counter cars;
};

class Private {
 public:
  void add() { ++count_; }
  [[nodiscard]] std::int64_t count() const { return count_.value(); }

 private:
  warpkit::Counter count_;
};

struct Steering : warpkit::Counter {
  void end_warm_up(std::int64_t /*now*/) {}
};

/// Ticks at 0, 1, 2 and so on.
struct Ticking {
  using Events = warpkit::Events<Tick>;
  using Time = std::int64_t;

  warpkit::Moments times;
  warpkit::Histogram<8> spread;
  warpkit::TimeAverage level;
  std::array<Lane, 2> lanes;
  std::map<std::string, std::vector<warpkit::Counter>> nested;
  std::optional<std::variant<int, warpkit::Counter>> chosen = warpkit::Counter();
  std::queue<Lane> queued{{Lane{}}};
  Steering steering;
  warpkit::Timer timer;
  warpkit::Random random;
  std::string name = "kept";
  int ticks = 0;

  void start(auto& lp) { lp.send(lp.self(), 0, Tick{}); }
  void handle(const Tick& tick, auto& lp) {
    times.add(lp.now());
    spread.add(lp.now());
    level.set(lp.now(), lp.now());
    nested["a"].resize(1);
    for (warpkit::Counter* counter :
         {&lanes[1].cars, nested["a"].data(), &std::get<1>(*chosen), &queued.front().cars,
          static_cast<warpkit::Counter*>(&steering)})
      ++*counter;
    ++ticks;
    lp.send(lp.self(), 1, tick);
  }
};

/// Busy from 0 to 12.
struct Hooked {
  using Events = warpkit::Events<Tick>;
  using Time = std::int64_t;
  static constexpr bool elapses = true;

  warpkit::Counter open;
  Private hidden;
  warpkit::TimeAverage level;
  Time ended = 0;

  void start(auto& lp) { lp.send(lp.self(), 0, Tick{}); }
  void handle(const Tick& /*tick*/, auto& lp) {
    ++open;
    hidden.add();
    lp.elapse(12);
    level.set(lp.now(), 1);
  }
  void end_warm_up(Time now) {
    hidden = {};
    ended = now;
  }
};

struct Secretive {
  using Events = warpkit::Events<Tick>;
  using Time = std::int64_t;

  std::vector<Private> hidden{1};
  bool stops = false;

  void start(auto& lp) {
    if (stops) lp.stop(4);
  }
  void handle(const Tick& /*tick*/, auto& /*lp*/) {}
};

using Menagerie =
    warpkit::Simulation<warpkit::Lps<Ticking, Hooked, Secretive>, warpkit::sync::Sequential>;

TEST_CASE("a warm-up restarts statistics wherever they lie in an LP, and keeps the other state") {
  Menagerie simulation;
  const auto id = simulation.add<Ticking>(2)[1];
  warpkit::warm_up(simulation, 10);
  simulation.run_until(14);
  const Ticking& lp = *simulation.find(id);
  CHECK(lp.times.min() == 10);
  CHECK(lp.spread.count() == 4);
  CHECK(lp.level.mean(14) == 11.5);
  CHECK(lp.lanes[1].cars.value() == 4);
  CHECK(lp.nested.at("a")[0].value() == 4);
  CHECK(std::get<1>(*lp.chosen).value() == 4);
  CHECK(lp.queued.front().cars.value() == 4);
  CHECK(lp.steering.value() == 14);
  CHECK(lp.ticks == 14);
  CHECK(lp.name == "kept");
}

TEST_CASE("end_warm_up adds to the restart, at the LP's own time") {
  Menagerie simulation;
  const auto id = simulation.add<Hooked>(1)[0];
  warpkit::warm_up(simulation, 10);
  const Hooked& lp = *simulation.find(id);
  CHECK(lp.open.value() == 0);
  CHECK(lp.hidden.count() == 0);
  CHECK(lp.ended == 12);
  CHECK(lp.level.mean(20) == 1);
}

TEST_CASE("a warm-up that cannot do its work says so") {
  const auto error = [](bool stops, std::int64_t end) {
    Menagerie simulation;
    simulation.add<Secretive>(1,
                              [=](warpkit::LpId /*index*/) { return Secretive{.stops = stops}; });
    return support::error_of([&] { warpkit::warm_up(simulation, end); });
  };
  CHECK(
      error(false, 10) ==
      "LP 0 (Secretive), ending its warm-up: warm_up cannot look for statistics in Private, which "
      "is not a plain struct. Give it, or what holds it, a public "
      "`void end_warm_up(Time now)` that restarts those it has.");
  CHECK(error(true, 10) == "the run stopped at time 4 (requested), before the end of its warm-up.");
  CHECK(error(false, std::numeric_limits<std::int64_t>::max()) == "a warm-up needs a finite end.");
}

TEST_CASE("no rollback brings back the statistics of the warm-up") {
  std::uint64_t rollbacks = 0;
  const auto totals = [&](const warpkit::Options& options) {
    Clinics simulation = open_clinics(options, {.arrival_rate = 1, .referred = 0.6}, 8);
    warpkit::warm_up(simulation, 5);
    const std::uint64_t before = simulation.run_until(5).rollbacks;
    rollbacks += simulation.run_until(12).rollbacks - before;
    return simulation.gather<Clinic>([](const Clinic& clinic) { return clinic.wait; });
  };
  const auto expected = totals({.threads = 1});
  for (const std::uint64_t seed : {1U, 2U, 3U})
    CHECK(totals({.transport = warpkit::transport::Simulated{.seed = seed}}) == expected);
  CHECK(rollbacks > 0);
}

}  // namespace studies
