// The memory budget, and what the policies cost in bytes.
#include <doctest/doctest.h>

#include "support/script.hpp"

using namespace support;
using namespace warpkit;

namespace {

using Unthrottled = Simulation<Actor, sync::Optimistic>;
constexpr std::size_t mebibyte = std::size_t{1} << 20U;

/// LP 1 produces an event for LP 0 at each tick.
Script producer_and_consumer() {
  return {[](Stage& stage) { stage.send(stage.id, 1, 0); },
          [](Stage& stage, int value) {
            stage.memory = stage.memory * 31 % 1000003 + value;
            if (stage.id == 0) return;
            stage.send(1, 1, 0);
            stage.send(0, 0.5, static_cast<int>(stage.now));
          }};
}

TEST_CASE("a producer far ahead of a slow consumer stays within the budget") {
  const auto result = [](auto simulation, Summary& summary) {
    summary = simulation.run_until(40000);
    return simulation.template gather<Actor>(&Actor::memory);
  };
  Summary summary;
  const auto expected = result(cast<Sequential>(producer_and_consumer(), 2), summary);
  for (const std::uint32_t threads : {1U, 2U}) {
    Options options{.transport =
                        transport::Simulated{.workers = 2, .threads = threads, .slowdown = {100}}};
    result(cast<Unthrottled>(producer_and_consumer(), 2, options), summary);
    CHECK(summary.peak_bytes > 2 * mebibyte);
    // At these budgets, the consumer's calendar changes its width while memory is fullest.
    for (const std::size_t memory : {mebibyte, mebibyte / 32 * 31}) {
      options.memory = memory;
      CHECK(result(cast<Unthrottled>(producer_and_consumer(), 2, options), summary) == expected);
      CHECK(summary.peak_bytes <= memory);
    }
  }
}

TEST_CASE("speculation is taken back when the earliest events need its memory") {
  // LP 1 runs ahead and fills most of the budget. LP 0, which is slow, then needs half of it.
  const Script script{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                      [](Stage& stage, int value) {
                        if (value == 0) stage.send(stage.id, 1, 0);
                        const bool bursts = stage.id == 0 && value == 0 && stage.now == 500;
                        for (int i = 0; bursts && i < 6000; ++i) stage.send(0, 0.5, 1);
                      }};
  const Options options{
      .transport = transport::Simulated{.workers = 2, .threads = 2, .slowdown = {100}},
      .memory = 3 * mebibyte / 2};
  const Summary summary = cast<Unthrottled>(script, 2, options).run_until(20000);
  CHECK(summary.committed_events == 2 * 19999 + 6000);
  CHECK(summary.rollbacks == 0);        // nothing is ever sent between the two,
  CHECK(summary.undone_events > 1000);  // yet work was undone
}

TEST_CASE("a model that does not fit sequentially fails, and says so") {
  Script script = hold_model();
  script.handle = [pass = script.handle](Stage& stage, int value) {
    pass(stage, value);
    pass(stage, value);
  };
  on_every_layout(
      script, 8,
      [](auto& simulation, auto&) {
        CHECK(mentions(error_of([&] { simulation.run(); }),
                       "without any speculation, but the memory budget is 400000 bytes"));
      },
      {.memory = 400000});
}

struct Bulky {
  using Events = warpkit::Events<Note>;
  std::array<char, 4096> bulk{};

  void start(auto& lp) { handle(Note{}, lp); }
  void handle(const Note& note, auto& lp) { lp.send(lp.id(), lp.random().exponential(1.0), note); }
  [[nodiscard]] static int heap_bytes() { return 8192; }
};

TEST_CASE("the copies of an epoch count in full, and epochs shorten to fit the budget") {
  const auto peak = [](std::size_t memory) {
    Simulation<Bulky> simulation(
        {.transport = transport::Simulated{.workers = 2, .threads = 2}, .memory = memory});
    simulation.add<Bulky>(200);
    return simulation.run_until(10).peak_bytes;
  };
  CHECK(peak(256 * mebibyte) > 200 * (2 * 4096 + 8192));
  CHECK(peak(2 * mebibyte) < peak(256 * mebibyte) * 3 / 4);
}

template <class... Policies>
using ConfigOf = typename detail::Config<Actor, Policies...>::Core;
template <class... Policies>
using RecordOf = detail::Record<ConfigOf<Policies...>, Actor>;

// A policy that is not chosen leaves no byte in an event or an LP.
static_assert(sizeof(ConfigOf<>::Event) == 32 + 8 && sizeof(ConfigOf<sync::Bsp>::Event) > 32 + 8);
static_assert(sizeof(RecordOf<sync::Sequential>) == 16 + sizeof(Actor));
static_assert(sizeof(RecordOf<sync::Conservative>) == 16 + sizeof(Actor));
static_assert(sizeof(RecordOf<>) == 24 + sizeof(Actor) &&
              sizeof(RecordOf<hold::Adaptive, gvt::Bucketed>) == sizeof(RecordOf<>));

}  // namespace
