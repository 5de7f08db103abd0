// The stopwatch is driven by hand here, on a clock that the test advances.
#include <doctest/doctest.h>

#include <warpkit/observe/probes/stopwatch.hpp>

TEST_CASE("a few samples find where the time went") {
  using namespace warpkit;
  using doctest::Approx;
  using observe::Activity;
  constexpr int steps = 40'000;
  double now = 0;
  int readings = 0;
  const Options options;
  const ModelInfo model{{"Lp"}, {{}, {0, "Cheap"}, {0, "Dear"}}, 1};
  const Setting setting{options, model, {}, 0, TimeScale(), 0, [&] { return ++readings, now; }};
  detail::Stopwatch stopwatch(setting);
  const auto spend = [&](Activity activity, double nanoseconds) {
    stopwatch.enter(activity);
    now += nanoseconds * 1e-9;
  };
  const auto handle = [&](std::uint64_t kind, double nanoseconds) {
    const EventHeader event{{0, 0, kind}, 0, 0};
    stopwatch.saving(event);
    now += 10e-9;
    stopwatch.executing(event);
    now += nanoseconds * 1e-9;
    stopwatch.executed(event);
  };

  stopwatch.started(never);
  for (int step = 0; step < steps; ++step) {
    spend(Activity::execution, 100);
    if (step % 2 == 0) {
      for (int i = 0; i < 49; ++i) handle(1, 20);
      handle(2, 420);
      spend(Activity::communication, 300);
      spend(Activity::rollback, 200);
      spend(Activity::gvt, 400);
      spend(Activity::balancing, 100);
    } else {
      spend(Activity::gvt, 800);  // polling, in a step that found nothing to execute
    }
  }
  const Counters counters;
  stopwatch.advanced({.all = {}, .seconds = now, .counters = counters});

  std::vector<observe::Effort> handlers;
  const auto all = stopwatch.read([&](const observe::Effort& each) { handlers.push_back(each); });
  const auto per_pair = [](double seconds) { return seconds * 1e9 / (steps / 2.0); };
  CHECK(all.executed_events == steps * 25);
  CHECK(all.seconds.total() == Approx(now));
  CHECK(per_pair(all.seconds.forward) == Approx(1500).epsilon(0.1));
  CHECK(per_pair(all.seconds.checkpoint) == Approx(500).epsilon(0.1));
  CHECK(per_pair(all.seconds.communication) == Approx(300).epsilon(0.1));
  CHECK(per_pair(all.seconds.rollback) == Approx(200).epsilon(0.1));
  CHECK(per_pair(all.seconds.gvt) == Approx(400).epsilon(0.1));
  CHECK(per_pair(all.seconds.balancing) == Approx(100).epsilon(0.1));
  CHECK(per_pair(all.seconds.idle) == Approx(900).epsilon(0.1));
  CHECK(per_pair(handlers.at(1).handler_seconds) == Approx(420).epsilon(0.1));
  CHECK(readings < steps * 25 / 50);
}
