// The memory of the GVT algorithms that count packets by their time.
#include "support/script.hpp"
#include "sweep.hpp"

namespace ledger {

using namespace support;

std::size_t most_bytes = 0;
std::size_t extra_bytes = 0;

struct Weighed : AnyGvt {
  using AnyGvt::AnyGvt;

  [[nodiscard]] std::size_t heap_bytes() const {
    most_bytes = std::max(most_bytes, AnyGvt::heap_bytes());
    return AnyGvt::heap_bytes() + extra_bytes;
  }
};

/// At each tick, both LPs send a packet to a time that GVT never reaches.
wk::Summary send_far_ahead(std::size_t memory) {
  const Script script{[](Stage& stage) { stage.send(stage.id, 1, 0); },
                      [](Stage& stage, int /*value*/) {
                        stage.send(stage.id, 1, 0);
                        stage.send(1 - stage.id, 1e9, 0);
                      }};
  const wk::transport::Simulated machine{.workers = 2, .costs = {.event = 20e-6}, .hostile = true};
  const wk::Options options{.transport = machine, .memory = memory, .batching = {.events = 1}};
  return cast<wk::Simulation<Actor, Weighed>>(script, 2, options).run_until(20000);
}

TEST_CASE("a packet that has arrived leaves the tables before GVT reaches its time") {
  for (const auto gvt : {Gvts::index<wk::gvt::Bucketed>, Gvts::index<wk::gvt::SinglePhase>}) {
    INFO(Gvts::names[gvt]);
    switches = {.gvt = gvt};
    most_bytes = extra_bytes = 0;
    const wk::Summary summary = send_far_ahead(0);
    CHECK(summary.committed_events == 2 * 19999);
    CHECK(most_bytes > 0);
    CHECK(most_bytes / sizeof(wk::detail::Ledger::Line) < summary.messages / 10);
  }
}

TEST_CASE("what a GVT policy holds counts against the budget") {
  switches = {.gvt = Gvts::index<wk::gvt::Bucketed>};
  constexpr std::size_t budget = std::size_t{16} << 20U;
  extra_bytes = budget / 2;
  CHECK(send_far_ahead(budget).peak_bytes > extra_bytes);
  extra_bytes = 2 * budget;
  CHECK_THROWS_WITH(send_far_ahead(budget), doctest::Contains("but the memory budget is"));
}

}  // namespace ledger
