// Units, rounded delays, absolute times, and events in the background.
#include <chrono>
#include <cmath>
#include <filesystem>
#include <limits>
#include <sstream>

#include <doctest/doctest.h>

#include <warpkit/check.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/warpkit.hpp>

namespace time_test {

using namespace warpkit;
using namespace std::chrono_literals;
using doctest::Contains;
using Picoseconds = std::chrono::duration<std::int64_t, std::pico>;
using Fractional = std::chrono::duration<double, std::pico>;

struct Ring {};

struct Clock {
  using Time = Picoseconds;
  using Events = warpkit::Events<>;
};

/// It takes its type of time from Clock.
struct Alarm {
  using Events = warpkit::Events<Ring>;
  Fractional fraction{-2};
  std::chrono::hours hours{};
  Picoseconds rang{-1};

  void start(auto& lp) {
    if (fraction == Fractional(-2)) return lp.send(lp.self(), hours, Ring{});
    lp.send(lp.self(), fraction, Ring{});
  }
  void handle(const Ring& /*ring*/, auto& lp) { rang = lp.now(); }
};

std::int64_t rings_at(const Alarm& alarm, std::ostream* out = nullptr) {
  Simulation<Lps<Alarm, Clock>, sync::Sequential> simulation({.output = out});
  simulation.add(1, alarm);
  const Summary summary = simulation.run();
  if (out != nullptr) simulation.out() << summary;
  return simulation.gather(&Alarm::rang)[0].count();
}

TEST_CASE("a unit has its usual name, or else its ratio to a second") {
  const auto unit = []<class Ratio>(Ratio /*ratio*/) {
    return detail::unit_of<std::chrono::duration<std::int64_t, Ratio>>();
  };
  CHECK(unit(std::femto{}) == "fs");
  CHECK(unit(std::pico{}) == "ps");
  CHECK(unit(std::nano{}) == "ns");
  CHECK(unit(std::micro{}) == "us");
  CHECK(unit(std::milli{}) == "ms");
  CHECK(unit(std::ratio<1>{}) == "s");
  CHECK(unit(std::ratio<60>{}) == "min");
  CHECK(unit(std::ratio<3600>{}) == "h");
  CHECK(unit(std::ratio<86'400>{}) == "d");
  CHECK(unit(std::ratio<7>{}) == "[7]s");
  CHECK(unit(std::ratio<1, 999'999'999'999'999>{}) == "[1/999999999999999]s");
}

TEST_CASE("a delay is converted to the model's unit, and rounded to the nearest tick") {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  CHECK(rings_at({.hours = 2h}) == 7'200'000'000'000'000);
  CHECK(rings_at({1.5ns}) == 1500);
  CHECK(rings_at({Fractional(2.5)}) == 3);
  CHECK(rings_at({Fractional(0.49999999999999994)}) == 0);
  CHECK(rings_at({Fractional(infinity)}) == -1);
  CHECK(rings_at({.hours = std::chrono::hours::max()}) == -1);
  CHECK_THROWS_WITH(rings_at({.hours = 3000h}), Contains("overflows the time"));
  CHECK_THROWS_WITH(rings_at({Fractional(1e19)}), Contains("1e+19ps overflows the time"));
  CHECK_THROWS_WITH(rings_at({Fractional(-0.25)}), Contains("the delay -0.25ps is negative"));
  CHECK_THROWS_WITH(rings_at({Fractional(std::nan(""))}), Contains("not a number"));

  std::ostringstream printed;
  rings_at({2ns}, &printed);
  CHECK(printed.str().find("time 2000ps: no event is left") != std::string::npos);
}

struct Work {
  int left;
};
struct Timeout {};
struct Sample {
  static constexpr bool in_background = true;
};

enum class Plan { meet, go_back, work, start_sampling };

struct Station {
  using Events = warpkit::Events<Ring, Work, Timeout, Sample>;
  Plan plan;
  Timer timeout{};
  double last = 0;
  double sampled = 0;
  int samples = 0;

  void start(auto& lp) {
    if (plan != Plan::work) return lp.send(lp.self(), lp.random().uniform(0, 0.9), Ring{});
    lp.send(lp.self(), lp.random().uniform(), Sample{});
    lp.send(lp.self(), 1, Work{20});
  }

  void handle(const Ring& /*ring*/, auto& lp) {
    if (plan == Plan::start_sampling) return lp.send(lp.self(), 1, Sample{});
    timeout = lp.set_timer_at(plan == Plan::meet ? 0.9 : -0.5, Timeout{});
  }

  /// The timeouts lie far beyond the work, and none fires.
  void handle(const Work& work, auto& lp) {
    last = lp.now();
    lp.cancel(timeout);
    if (work.left == 0 || lp.sender() != lp.id()) return;
    timeout = lp.set_timer(1000, Timeout{});
    lp.send(lp.self(), lp.random().exponential(1), Work{work.left - 1});
    if (work.left % 4 == 0) lp.send_at((lp.id() + 1) % lp.count(), lp.now() + 5, Work{0});
  }

  void handle(const Timeout& /*timeout*/, auto& lp) { last = lp.now(); }

  void handle(const Sample& sample, auto& lp) {
    sampled = lp.now();
    ++samples;
    lp.send(lp.self(), 1, sample);
  }
};

auto stations(LpId count, Plan plan, const Options& options = {.sequential = true}) {
  Simulation<Station> simulation(options);
  simulation.add(count, Station{plan});
  return simulation;
}

TEST_CASE("an absolute time is met exactly, and one in the past is an error") {
  auto simulation = stations(1000, Plan::meet);
  simulation.run();
  CHECK(simulation.gather(&Station::last) == std::vector(1000, 0.9));
  CHECK_THROWS_WITH(stations(1, Plan::go_back).run(), Contains("the time -0.5 is in the past"));
}

TEST_CASE("background events run up to the last of the others, however the run is laid out") {
  auto alone = stations(8, Plan::work);
  const Summary summary = alone.run();
  const double end = alone.reduce(0.0, &Station::last, std::ranges::max);
  CHECK(summary.stop_reason == StopReason::no_events);
  CHECK(summary.time == end);
  CHECK(end < 100);
  for (const double sampled : alone.gather(&Station::sampled))
    CHECK((sampled < end && sampled > end - 1));
  const auto samples = alone.gather(&Station::samples);

  const auto same = [&](auto& simulation, const Summary& other) {
    CHECK(other.time == end);
    CHECK(simulation.gather(&Station::samples) == samples);
  };
  auto many = stations(8, Plan::work, {.transport = transport::Simulated{.workers = 3}});
  const Summary spread = many.run();
  same(many, spread);
  CHECK(spread.remote_events > 0);

  constexpr double never = std::numeric_limits<double>::infinity();
  const std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("background" + std::to_string(::getpid()));
  auto saving = stations(8, Plan::work, {.threads = 2});
  same(saving, run_saving(saving, never, 7.0, path));
  std::filesystem::remove(path);

  auto checked = stations(8, Plan::work);
  same(checked, check(checked, never).summary);

  CHECK(alone.run().committed_events == summary.committed_events);
  CHECK(alone.run_until(end + 10).committed_events == summary.committed_events + 80);
}

TEST_CASE("only the background sends to the background") {
  CHECK_THROWS_WITH(stations(1, Plan::start_sampling).run(), Contains("sent Sample, but only"));
}

}  // namespace time_test
