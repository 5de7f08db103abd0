#include <chrono>
#include <numeric>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include <doctest/doctest.h>
#include <nlohmann/json.hpp>

#include <warpkit/observe/comparison.hpp>
#include <warpkit/observe/counting.hpp>
#include <warpkit/observe/recorder.hpp>
#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/sync/optimistic.hpp>
#include <warpkit/transport/simulated.hpp>
#include <warpkit/warpkit.hpp>

namespace recorder_test {

using namespace warpkit;
using doctest::Approx;
using observe::Cause;

enum class Shape { rings, fork_join, mesh };

struct Plan {
  Shape shape = Shape::mesh;
  LpId lps = 512;
  LpId ring = 1;           ///< the LPs in each
  double remote = 0.1;     ///< in a mesh
  double lookahead = 0.5;  ///< likewise
  double heavy = 1;        ///< how many times more the first quarter of the LPs work
  std::chrono::milliseconds nap{0};
};

struct Token {
  static constexpr const char* name = "=1+1,\"a\"";
};
struct Reply {};

struct Node {
  using Events = warpkit::Events<Token, Reply>;
  using Shared = Plan;
  static constexpr const char* name = "</script><b>'\xff";

  LpId replies = 0;

  void start(auto& lp) {
    const Plan& plan = lp.shared();
    const LpId every = plan.shape == Shape::fork_join ? plan.lps : plan.ring;
    if (lp.id() % every == 0) lp.send(lp.id(), 1, Token{});
  }

  void handle(const Token& token, auto& lp) {
    const Plan& plan = lp.shared();
    lp.charge(1e-6 * (lp.id() < plan.lps / 4 ? plan.heavy : 1));
    std::this_thread::sleep_for(plan.nap);
    if (plan.shape == Shape::rings) {
      lp.send(lp.id() - lp.id() % plan.ring + (lp.id() + 1) % plan.ring, 1, token);
    } else if (plan.shape == Shape::mesh) {
      const LpId to = lp.random().bernoulli(plan.remote) ? lp.random().integer(plan.lps) : lp.id();
      lp.send(to, plan.lookahead + lp.random().exponential(1 - plan.lookahead), token);
    } else if (lp.id() == 0) {
      for (LpId leaf = 1; leaf < plan.lps; ++leaf) lp.send(leaf, 1, token);
    } else {
      lp.send(0, 1, Reply{});
    }
  }

  void handle(const Reply& /*reply*/, auto& lp) {
    if (++replies % (lp.count() - 1) == 0) lp.send(0, 1, Token{});
  }
};

using Recorded = Simulation<Node, observe::Recorder, balance::None>;

template <class Kind = Recorded>
Kind make(const Plan& plan, Transport transport = transport::Simulated{.workers = 4}) {
  Kind simulation({.threads = 2, .transport = std::move(transport)});
  simulation.template add<Node>(plan.lps);
  simulation.share(plan);
  return simulation;
}

observe::Recording record(const Plan& plan, double end,
                          const observe::RecordingLimits& limits = {}) {
  Recorded simulation = make(plan);
  simulation.observer().limits = limits;
  simulation.run_until(end / 2);  // a recording goes on across runs
  simulation.run_until(end);
  return simulation.observer().recording();
}

void expect_profile(const observe::Profile& profile, const std::vector<double>& values) {
  REQUIRE(profile.values.size() == values.size());
  for (std::size_t i = 0; i < values.size(); ++i) CHECK(profile.values[i] == Approx(values[i]));
}

observe::Finding main_finding(const observe::Recording& recording) {
  return diagnose(recording.statistics, parallelism(recording)).front();
}

constexpr Plan stormy{.lps = 64, .remote = 1, .lookahead = 0};

TEST_CASE("a chain has no parallelism") {
  const auto found = parallelism(record({.shape = Shape::rings, .lps = 8, .ring = 8}, 21), {1, 1});
  CHECK(found.events == 20);
  CHECK(found.critical_events == 20);
  CHECK(found.speed_up() == 1);
  CHECK(found.model_mean == 1);
  expect_profile(found.model, std::vector<double>(20, 1));
  expect_profile(found.implementation, std::vector<double>(20, 1));
}

TEST_CASE("independent rings are as parallel as they are many") {
  const auto found = parallelism(record({.shape = Shape::rings, .lps = 15, .ring = 3}, 13), {2, 1});
  CHECK(found.events == 5 * 12);
  CHECK(found.critical_work == 2 * 12);
  CHECK(found.speed_up() == 5);
  CHECK(found.critical_lps.size() == 3);
  expect_profile(found.model, std::vector<double>(12, 5));
  expect_profile(found.implementation, std::vector<double>(12, 5));
}

TEST_CASE("a fork-join is parallel at its leaves, and serial where it joins") {
  // Each of the two rounds is a fork at the root, four leaves, and four replies to the root.
  const observe::Recording recording = record({.shape = Shape::fork_join, .lps = 5}, 7);
  const auto found = parallelism(recording, {1, 1});
  CHECK(found.events == 2 * (1 + 4 + 4));
  CHECK(found.critical_events == 2 * (1 + 1 + 4));
  CHECK(found.speed_up() == 1.5);
  CHECK(found.critical_lps.front().lp == 0);
  CHECK(found.critical_lps.front().events == 10);
  CHECK(found.model_mean == 2);
  expect_profile(found.model, {1, 4, 1, 1, 4, 1});
  expect_profile(found.implementation, {1, 4, 1, 1, 1, 1, 1, 4, 1, 1, 1, 1});
  CHECK(parallelism(recording, {10, 1}).speed_up() == Approx((5 * 10 + 4.0) / (2 * 10 + 4)));
}

TEST_CASE("a full prefix holds exactly the events before its end") {
  const observe::Recording whole = record(stormy, 60);
  const observe::Recording part = record(stormy, 60, {.prefix = 1000});
  CHECK(whole.prefix.size() == whole.statistics.summary.committed_events);
  CHECK(part.prefix.size() <= 1000);
  CHECK(part.prefix.size() > 500);
  CHECK(std::ssize(part.prefix) == std::ranges::count_if(whole.prefix, [&](const auto& each) {
          return each.key < part.prefix_end;
        }));
  CHECK(report_html(part, "").find("cover the first") != std::string::npos);
}

TEST_CASE("the diagnosis names the cause that a run was given") {
  CHECK(main_finding(record({}, 40)).cause == Cause::none);
  CHECK(main_finding(record({.shape = Shape::rings, .lps = 8, .ring = 8}, 200)).cause ==
        Cause::no_parallelism);
  const observe::Finding imbalanced = main_finding(record({.heavy = 10}, 40));
  CHECK(imbalanced.cause == Cause::imbalance);
  CHECK(imbalanced.evidence.starts_with("Worker 0 "));
  CHECK(imbalanced.evidence.ends_with("another program shared its core."));  // equal event counts

  // Unbounded optimism on a slow network.
  auto thrashing = make<Simulation<Node, sync::Optimistic, observe::Counting>>(
      {.lps = 128, .remote = 0.5, .lookahead = 0},
      transport::Simulated{.workers = 4, .costs = {.latency = 100e-6}});
  thrashing.run_until(40);
  CHECK(diagnose(thrashing.observer().statistics()).front().cause == Cause::thrashing);
}

TEST_CASE("the statistics agree with the engine's own counters") {
  for (const bool simulated : {true, false}) {
    Recorded simulation = simulated ? make(stormy, transport::Simulated{.workers = 20})
                                    : make(stormy, transport::Threads{});
    const Summary summary = simulation.run_until(100);
    const observe::Recording& recording = simulation.observer().recording();
    const observe::Statistics& statistics = recording.statistics;
    if (simulated) REQUIRE(summary.anti_events > 0);
    REQUIRE(statistics.workers.size() == summary.workers.size());
    std::uint64_t blamed = 0;
    for (std::size_t id = 0; id < summary.workers.size(); ++id) {
      CHECK(statistics.workers[id].executed_events == summary.workers[id].executed_events);
      CHECK(statistics.workers[id].undone_events == summary.workers[id].undone_events);
      CHECK(statistics.workers[id].seconds.total() <= summary.wall_seconds * 1.001);
      if (simulated) CHECK(statistics.workers[id].seconds.total() > 0.9 * summary.wall_seconds);
      CHECK(recording.workers[id].samples.size() <= 256);
      CHECK(recording.workers[id].samples.back().gvt == 100);
      for (const std::uint64_t count : recording.workers[id].undone_by) blamed += count;
    }
    const auto sum = [](const auto& bins) {
      return std::accumulate(bins.begin(), bins.end(), std::uint64_t{0});
    };
    CHECK(blamed == summary.undone_events);
    CHECK(sum(recording.offsets.sent) == summary.remote_events);
    CHECK(sum(recording.offsets.cancelled) == summary.anti_events);
    CHECK(statistics.lp_types.at(0).committed_events() == summary.committed_events);
    CHECK(statistics.handlers.at(1).executed_events == 0);
  }
}

TEST_CASE(
    "a trace marks exactly the executions that were undone, even those undone after its cut") {
  for (const std::size_t limit : {2000U, 1000000U}) {
    const observe::Recording recording = record(stormy, 60, {.trace = limit});
    std::size_t slices = 0;
    std::size_t undone = 0;
    std::size_t standing = 0;
    const auto trace = nlohmann::json::parse(trace_json(recording));
    for (const auto& event : trace["traceEvents"]) {
      if (event["ph"] != "X") continue;
      ++slices;
      if (event["cat"] == "rolled_back") ++undone;
      if (event["cat"] != "committed") continue;
      ++standing;
      const double time = event["args"]["time"];
      CHECK(std::ranges::any_of(recording.prefix, [&](const auto& each) {
        return recording.scale.value(each.key.time) == time;
      }));
    }
    CHECK(slices <= limit + recording.workers.size());
    CHECK(undone > 0);
    CHECK(trace["otherData"]["cut"] == (limit == 2000));
    if (limit == 2000) continue;
    CHECK(undone == recording.statistics.summary.undone_events);
    CHECK(standing == recording.statistics.summary.committed_events);
  }
}

TEST_CASE("names stay text in HTML, JSON and CSV") {
  const observe::Recording recording = record(stormy, 4, {.trace = 100});
  const std::string title = "<script>alert(1)</script>";
  for (const std::string& page :
       {report_html(recording, title),
        observe::comparison_html(
            {{title, recording.statistics}, {"<b>", {recording.statistics.summary}}}, title)}) {
    CHECK(page.find("script>") == std::string::npos);
    CHECK(page.find("<b>'") == std::string::npos);
    CHECK(page.find('\xff') == std::string::npos);
    CHECK(page.find("&#60;/script&#62;") != std::string::npos);
  }
  const auto json = nlohmann::json::parse(to_json(recording.statistics));
  CHECK(json["handlers"][0]["lp_type"] == "</script><b>'\xef\xbf\xbd");
  CHECK(json["handlers"][0]["event"] == Token::name);
  CHECK(nlohmann::json::accept(trace_json(recording)));
  CHECK(to_csv(recording.statistics).find(R"(,"'=1+1,""a""",)") != std::string::npos);
}

TEST_CASE("a run without events or without an end has a finite report") {
  Recorded simulation = make({.shape = Shape::fork_join, .lps = 1});
  CHECK_THROWS_AS(report_html(simulation.observer().recording(), ""), Error);
  for (const double end : {0.5, std::numeric_limits<double>::infinity()}) {
    simulation.run_until(end);
    const std::string page = report_html(simulation.observer().recording(), "");
    for (const char* word : {"nan", "inf'", "inf,", "inf<"}) {
      const std::size_t at = page.find(word);
      CHECK((at == std::string::npos || page.substr(at).starts_with("nance")));
    }
  }
}

TEST_CASE("a file that cannot be written is refused before any event runs") {
  Recorded simulation = make({});
  simulation.observer().will_write("no such folder/report.html");
  CHECK_THROWS_WITH(simulation.run_until(5),
                    "cannot write 'no such folder/report.html': No such file or directory.");
  CHECK(simulation.now() == 0);
}

TEST_CASE("progress is drawn while a handler is busy, and wiped at the end") {
  Recorded simulation =
      make({.shape = Shape::rings, .lps = 2, .ring = 2, .nap = std::chrono::milliseconds(100)});
  std::ostringstream terminal;
  simulation.observer().progress.show_on(terminal, std::chrono::milliseconds(1));
  simulation.run_until(4);
  CHECK(terminal.str().find("/4 (") != std::string::npos);
  CHECK(terminal.str().ends_with("\r\033[K"));
}

TEST_CASE("the progress line gives the time left, or who holds GVT back") {
  detail::ProgressText words;
  const detail::RunStatus status{.start = 0,
                                 .gvt = 25,
                                 .end = 100,
                                 .all = {.worker = 3,
                                         .lp = 4711,
                                         .executed_events = 5000,
                                         .undone_events = 1000,
                                         .used_bytes = 3U << 20U}};
  CHECK(words.line(status, 2) == "GVT 25/100 (25%), 2k ev/s, 80% eff, 3 MiB, 6 s left");
  CHECK(words.line(status, 7) == "GVT 25/100 (25%) stalled for 5 s by LP 4711 on worker 3, 0 ev/s");
}

}  // namespace recorder_test
