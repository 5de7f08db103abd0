// What belongs to the host's process: its locale and its signal handlers.
#include <doctest/doctest.h>

#include <csignal>
#include <locale>
#include <sstream>
#include <string>

#include <warpkit/simulation.hpp>
#include <warpkit/stop_on_signal.hpp>

namespace {

struct German : std::numpunct<char> {
  char do_decimal_point() const override { return ','; }
  char do_thousands_sep() const override { return '.'; }
  std::string do_grouping() const override { return "\3"; }
};

struct Reading {
  double length;
  int count;
};
std::ostream& operator<<(std::ostream& out, Reading reading) {
  return out << reading.length << ' ' << reading.count;
}

struct Beat {};

struct Gauge {
  using Events = warpkit::Events<Beat>;
  void start(auto& lp) {
    lp.print(0.5, ' ', 12345, ' ', Reading{2.5, 12345});
    lp.send(lp.id(), 1.0, Beat{});
  }
  void handle(const Beat& beat, auto& lp) {
    if (lp.now() == 10) std::raise(SIGTERM);
    lp.send(lp.id(), 1.0, beat);
  }
};
using Gauges = warpkit::Simulation<Gauge, warpkit::sync::Sequential>;

volatile std::sig_atomic_t host_saw = 0;
void host_handler(int number) { host_saw = number; }

}  // namespace

TEST_CASE("output is the same bytes under any locale") {
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new German));
  std::ostringstream output;
  Gauges simulation({.output = &output});
  simulation.add<Gauge>(1);
  simulation.run_until(1.0);
  std::locale::global(before);
  CHECK(output.str() == "0.5 12345 2.5 12345");
}

TEST_CASE("a signal stops the run, and the host gets its own handler back") {
  const auto before = std::signal(SIGTERM, host_handler);
  {
    const warpkit::StopOnSignal stop;
    std::ostringstream output;
    Gauges simulation({.interrupt = stop.flag(), .output = &output});
    simulation.add<Gauge>(1);
    CHECK(simulation.run_until(5.0).stop_reason == warpkit::StopReason::end_time);
    CHECK(stop.received() == 0);
    CHECK(simulation.run_until(1e8).stop_reason == warpkit::StopReason::interrupted);
    CHECK(stop.received() == SIGTERM);
    CHECK(host_saw == 0);
  }
  std::raise(SIGTERM);
  CHECK(host_saw == SIGTERM);
  std::signal(SIGTERM, before);
}

TEST_CASE("a StopOnSignal that is refused leaves nothing behind") {
  const auto before = std::signal(SIGUSR1, host_handler);
  CHECK_THROWS_WITH(warpkit::StopOnSignal({SIGUSR1, SIGKILL}), "signal 9 cannot be handled.");
  CHECK((std::signal(SIGUSR1, before) == &host_handler));

  const warpkit::StopOnSignal stop({SIGUSR1});
  CHECK_THROWS_WITH(warpkit::StopOnSignal(), doctest::Contains("has a StopOnSignal already"));
  CHECK_FALSE(stop.flag()->load());
  std::raise(SIGUSR1);
  CHECK(stop.received() == SIGUSR1);
}
