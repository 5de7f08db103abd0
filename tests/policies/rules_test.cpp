// The rules by which policies set their numbers, each shown the facts directly.
#include <doctest/doctest.h>

#include <warpkit/warpkit.hpp>

namespace rules {

namespace wk = warpkit;
using wk::detail::to_stamp;

struct Bench {
  wk::Options options;
  wk::ModelInfo model;
  wk::Counters counters;
  wk::Setting setting{options, model, {.workers = 2}, 0, wk::TimeScale(), std::size_t{1} << 30U,
                      {}};
  double gvt = 0;

  wk::Progress progress_to(double time) {
    return {.all = {},
            .gvt = to_stamp(time),
            .previous_gvt = to_stamp(std::exchange(gvt, time)),
            .counters = counters};
  }
};

constexpr auto no_bytes = [] { return std::size_t{0}; };

/// The time up to which an LP whose first event is at `time` may run.
double reach(const auto& rule, const wk::sync::Adaptive::PerLp& lp, double time) {
  return wk::TimeScale().value(rule.grant(0, lp, to_stamp(time), no_bytes).through);
}

TEST_CASE("an adaptive window shrinks to a straggler, and widens by the mean offset from GVT") {
  Bench bench;
  wk::detail::AdaptiveRule rule(bench.setting);
  wk::sync::Adaptive::PerLp lp;
  rule.advance(bench.progress_to(100));
  CHECK(std::isinf(reach(rule, lp, 100)));
  rule.ran(0, lp, 100);
  rule.rolled_back(lp, to_stamp(104.0), to_stamp(150.0), 1);
  CHECK(reach(rule, lp, 101) == 104);
  rule.ran(0, lp, 1);
  CHECK(reach(rule, lp, 101) == 108);  // not by the 46 that were undone
  CHECK(rule.opens(0, lp, to_stamp(120.0)) == to_stamp(112.0));
}

TEST_CASE("past the tolerance a window is cut to that mean, and only the earliest events run") {
  Bench bench;
  wk::detail::AdaptiveRule rule(bench.setting);
  wk::sync::Adaptive::PerLp lp;
  rule.ran(0, lp, 100);
  rule.rolled_back(lp, to_stamp(4.0), to_stamp(50.0), 1);
  rule.rolled_back(lp, to_stamp(20.0), to_stamp(50.0), 10);
  CHECK(reach(rule, lp, 3) == 3);
  CHECK(reach(rule, lp, 15) == 8);
  rule.ran(0, lp, 15);
  CHECK(reach(rule, lp, 3) == 8);
}

TEST_CASE("Adept limits a multi-event by the tolerance of both the LP and the worker") {
  Bench bench;
  wk::detail::AdeptRule rule(bench.setting);
  wk::sync::Adaptive::PerLp lp;
  const auto events = [&] { return rule.grant(0, lp, 0, no_bytes).events; };
  rule.ran(0, lp, 105);
  CHECK(events() == 1);
  rule.count(55);
  CHECK(events() == 6);
  rule.count(1000);
  CHECK(events() == 11);
}

TEST_CASE("Adept holds back an LP whose checkpoints are large, and no other") {
  Bench bench;
  wk::detail::AdeptRule rule(bench.setting);
  rule.weigh(8'000'000);
  const auto events = [&](std::size_t bytes) {
    return rule.grant(0, wk::sync::Adaptive::PerLp{}, to_stamp(1.0), [=] { return bytes; }).events;
  };
  CHECK(events(4'000'000) == 0);
  CHECK(events(1000) > 0);
}

TEST_CASE("hold::Fixed finds a cutoff of eight steps of GVT, and keeps it") {
  Bench bench;
  wk::hold::Fixed policy(bench.setting);
  for (int step = 1; step < 32; ++step)
    CHECK(policy.horizon(bench.progress_to(step * 0.5)) == wk::never);
  CHECK(policy.horizon(bench.progress_to(16)) == to_stamp(20.0));
  CHECK(policy.horizon(bench.progress_to(1000)) == to_stamp(1004.0));
}

TEST_CASE("checkpoint::Periodic's interval is the root of twice the events between rollbacks") {
  const auto interval = [](std::uint32_t given, int rollbacks) {
    wk::detail::Epochs epochs(std::size_t{1} << 20U, given);
    for (int i = 0; i < rollbacks; ++i) epochs.rolled_back();
    epochs.end(20'000);
    return epochs.interval();
  };
  CHECK(interval(0, 0) == 200);
  CHECK(interval(0, 399) == 10);
  CHECK(interval(7, 399) == 7);
}

}  // namespace rules
