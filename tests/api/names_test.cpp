// Every public name, used as a program would. A release must compile and pass this file as the last
// release left it: add to it, and change nothing.
#include <atomic>
#include <sstream>

#include <doctest/doctest.h>

#include <warpkit/check.hpp>
#include <warpkit/compare.hpp>
#include <warpkit/conformance.hpp>
#include <warpkit/observe/comparison.hpp>
#include <warpkit/observe/counting.hpp>
#include <warpkit/observe/graph_recorder.hpp>
#include <warpkit/observe/recorder.hpp>
#include <warpkit/observe/report.hpp>
#include <warpkit/observe/trace.hpp>
#include <warpkit/placement/graph_file.hpp>
#include <warpkit/snapshot.hpp>
#include <warpkit/warpkit.hpp>
#ifdef WARPKIT_HAS_MPI
#include <warpkit/transport/mpi.hpp>
#endif
#ifdef WARPKIT_HAS_METIS
#include <warpkit/adapters/metis.hpp>
#endif

namespace {

using namespace warpkit;

struct Ring {
  static constexpr int priority = 1;
  static constexpr const char* name = "ring";
};

struct Wiring {
  Output log;
};

struct Bell {
  using Events = warpkit::Events<Ring>;
  using Time = std::int64_t;
  using Shared = Wiring;
  using Checkpoint = checkpoint::Reverse;
  static constexpr bool elapses = true;

  Timer timer;
  Counter rung;

  void start(auto& lp) {
    lp.send(lp.self(), 1 + lp.random().integer(1), Ring{});
    timer = lp.set_timer(9, Ring{});
  }

  bool handle(const Ring& /*ring*/, auto& lp) {
    ++rung;
    lp.elapse(1);
    lp.print(lp.id(), '/', lp.count(), " at ", lp.now(), lp.sender() == host ? "!" : ".");
    lp.write(lp.shared().log, "ding");
    lp.on_commit([] {});
    if (lp.charge(1)) lp.fail("not a real machine");
    if (lp.sender() == host) lp.stop(0);
    return lp.cancel(timer);
  }

  void undo(const Ring& /*ring*/, bool /*cancelled*/, const auto& /*lp*/) { --rung; }
  void finish(auto& lp) const { lp.print(" done"); }
  [[nodiscard]] static std::size_t heap_bytes() { return 0; }
};

using Bells = Simulation<Lps<Bell>, sync::Sequential>;

TEST_CASE("the names of a model, a simulation and its summary") {
  std::ostringstream out;
  std::ostringstream log;
  const std::atomic<bool> interrupt = false;
  const transport::Costs costs{.event = 1,
                               .undo = 1,
                               .step = 1,
                               .message = 1,
                               .byte = 1,
                               .latency = 1,
                               .jitter = 1,
                               .reduction = 1};
  Bells simulation(
      Options{.seed = 2,
              .threads = 1,
              .transport = transport::Simulated{.workers = 2,
                                                .threads = 1,
                                                .seed = 1,
                                                .costs = costs,
                                                .hostile = false,
                                                .slowdown = {1}},
              .placement = placement::RoundRobin{},
              .memory = 1U << 20U,
              .wall_limit = 600,
              .interrupt = &interrupt,
              .output = &out,
              .max_depth = 9,
              .window = 1,
              .lookahead = 1,
              .event_limit = 1,
              .gvt_period = 1,
              .bucket_width = 1,
              .hold_cutoff = 1,
              .checkpoint_interval = 1,
              .batching = Batching{.events = 1, .age = 1, .urgent = true, .mesh = false}});
  const Group<Bell> bells = simulation.add<Bell>(1, [](LpId) { return Bell{}; });
  simulation.share(Wiring{simulation.attach(log)});
  const Id<Bell> first = bells[0];
  CHECK((bells.first == first.value && bells.size == 1 && bells.contains(first) &&
         bells.index_of(first) == 0));
  CHECK(simulation.run_until(Bells::Time{5}).stop_reason == StopReason::no_events);
  simulation.inject(first, simulation.now(), Ring{});
  const Summary summary = simulation.run();
  simulation.finish();

  CHECK(out.str() == "0/1 at 2.0/1 at 6! done");
  CHECK(log.str() == "dingding");
  CHECK(to_string(summary.stop_reason) == "requested");
  CHECK(simulation.find(first)->rung.value() == 2);
  CHECK(simulation.gather<Bell>(&Bell::rung).size() == 1);
  CHECK(simulation.reduce<Bell>(Counter{}, &Bell::rung, std::plus{}).value() ==
        summary.committed_events);
  CHECK(simulation.layout().workers == 1);
  CHECK_THROWS_AS(simulation.run(), Error);
  CHECK(std::string_view(version).starts_with(std::to_string(WARPKIT_VERSION_MAJOR)));
}

// The rest need only exist, with these forms; other suites test what they do.

constexpr bool exist(const auto&... /*names*/) { return true; }

static_assert(exist(WARPKIT_VERSION_MINOR, WARPKIT_VERSION_PATCH, StopReason::no_events,
                    StopReason::wall_limit, StopReason::interrupted, never));
static_assert(exist(&Counters::executed_events, &Counters::undone_events, &Counters::rollbacks,
                    &Counters::multi_events, &Counters::remote_events, &Counters::anti_events,
                    &Counters::held_events, &Counters::annihilated_events, &Counters::messages,
                    &Counters::bytes, &Counters::migrations, &Counters::gvt_rounds,
                    &Counters::reductions, &Counters::peak_bytes, &Counters::gvt_lag,
                    &Counters::idle_seconds, &Summary::wall_seconds, &Summary::time,
                    &Summary::policies, &Summary::layout, &Summary::workers, &Summary::offsets,
                    &Summary::efficiency, &Summary::event_rate, &Offsets::sent, &Offsets::cancelled,
                    &Offsets::bin, &Offsets::lower_edge, &Layout::threads, &Layout::rank,
                    &Layout::ranks, &Layout::ranks_on_node, &Layout::cores, &Layout::simulated));

template <class... P>
constexpr bool all_sync = (sync::Policy<P> && ...);
template <class... P>
constexpr bool all_gvt = (gvt::Policy<P> && ...);
static_assert(
    all_sync<sync::TimeWarp, sync::Sequential, sync::Conservative, sync::Optimistic, sync::Window,
             sync::Batched, sync::Speculative, sync::Adaptive, sync::Adept, sync::Bsp>);
static_assert(all_gvt<gvt::Orchestra, gvt::Blocking, gvt::Overlapped, gvt::Mattern, gvt::Bucketed,
                      gvt::SinglePhase>);
static_assert(checkpoint::Policy<checkpoint::Full> && checkpoint::Policy<checkpoint::Periodic> &&
              hold::Policy<hold::None> && hold::Policy<hold::Fixed> &&
              hold::Policy<hold::Adaptive> && balance::Policy<balance::None> &&
              balance::Policy<balance::Work> && balance::Policy<balance::VirtualTime> &&
              balance::Policy<balance::Speculation> && observe::Policy<observe::None> &&
              observe::Policy<observe::Counting> && observe::Policy<observe::ProgressLine> &&
              observe::Policy<observe::Recorder> && observe::Policy<observe::GraphRecorder>);

static_assert(requires(Random random, Discrete weights, Counter counter, Moments moments,
                       TimeAverage average, Histogram<16> histogram) {
  exist(Random(1, 2)(), random.uniform(), random.uniform(0, 1), random.integer(1, 2),
        random.bernoulli(1), random.exponential(1), random.normal(0, 1), random.poisson(1),
        random.discrete(weights), random.discrete({1.0, 2.0}), counter.add(2), counter.subtract(2));
  moments.add(1);
  exist(moments + moments, moments.count(), moments.mean(), moments.variance(), moments.deviation(),
        moments.min(), moments.max(), moments.confidence(0.9));
  average.set(1, 1), average.add(1, 1), average.restart(1), histogram.add(1);
  exist(average + average, average.value(), average.mean(1), histogram + histogram,
        histogram.count(), histogram.min(), histogram.max(), histogram.quantile(0.5),
        histogram.bins());
});

static_assert(requires(Discrete weights, Histogram<16>::Bin bin, Layout layout, Summary summary,
                       std::ostream& stream, Bells simulation) {
  exist(weights.size(), bin.low, bin.high, bin.count, Offsets::bins, layout.local(), layout.first(),
        layout.is_local(0), layout.same_process(0, 1), stream << summary, simulation.add<Bell>(1));
});

static_assert(requires(Bytes bytes, ByteReader in, TimeScale scale) {
  bytes.clear(), bytes.append(bytes.view()), bytes.swap(bytes);
  exist(bytes.data(), bytes.size(), bytes.capacity(), bytes.empty(), in.size(), scale.integral(),
        ModelInfo::Kind{}, CheckResult{}.summary);
});

// What a policy of one's own meets.
static_assert(requires(Setting setting, Progress progress, EventHeader event, gvt::Port& port,
                       Envelope envelope, Tally tally, Bytes bytes, ByteReader in) {
  exist(Axis::checkpoint, Axis::gvt, Axis::sync, Axis::hold, Axis::balance, Axis::observe,
        checkpoint::Empty{});
  exist(setting.options, ModelInfo{setting.model}.lp_types, setting.model.kinds[0].lp_type,
        setting.model.kinds[0].event, setting.model.lps, setting.layout, WorkerId{setting.worker},
        setting.memory, setting.clock(), TimeScale{setting.scale}.value(Stamp{}),
        setting.scale.span(0, 1), setting.scale.after(0, 1));
  exist(Report{progress.all}.earliest, progress.all.worker, progress.all.lp,
        progress.all.executed_events, progress.all.undone_events, progress.all.used_bytes,
        progress.gvt, progress.previous_gvt, progress.front, progress.next, progress.uncommitted,
        progress.seconds, progress.counters, progress.offsets);
  exist(event.target, event.kind(), event.key.time, event.key.depth(), event.key.sender(),
        event.key.count(), event.key < Key::at(0));
  port.receive(), port.reduce(tally), port.tell(0, bytes), Serializer<int>::save(bytes, 1);
  exist(port.due(), port.stalled(), port.report().urgent(), port.flush(), port.reduced(),
        envelope.earliest, envelope.from, envelope.to, envelope.colour, tally.report, tally.least,
        tally.sums, bytes.view(), bytes.extend(1), in.take(1), in.empty(),
        Serializer<int>::load(in));
  exist(observe::Activity::execution, observe::Activity::rollback, observe::Activity::gvt,
        observe::Activity::communication, observe::Activity::balancing, observe::Activity::idle);
});

static_assert(requires(Bells simulation, CompareOptions how, Trial trial, placement::Graph graph,
                       observe::GraphRecorder recorder, std::uint64_t (*run)(Bells&)) {
  save(simulation, ""), resume(simulation, ""), graph.add(0, 1, 2),
      placement::save_graph(recorder.graph(), "");
  exist(simulation.open(""), simulation.observer(), run_saving(simulation, 2, 1, ""),
        CheckResult{check(simulation, 1)}.not_compared, check_conformance<hold::Fixed>(1, 1),
        compare<Bell>(Among<sync::Sequential>{}, run, how), every<Axis::gvt>, how.options, how.only,
        how.after_each, trial.policy, trial.summary, trial.digest, trial.skipped,
        placement::load_graph(""), graph.lps(), graph.events(), graph.links(),
        Placement{placement::Blocks{}}, Transport{transport::Threads{}});
});

static_assert(requires(observe::Recorder recorder, observe::Counting counting,
                       observe::Recording recording, observe::Statistics all,
                       observe::Parallelism shape, observe::Finding finding, std::ostream& stream) {
  recorder.progress.show_on(stream), recorder.will_write(""), observe::require_writable(""),
      observe::write_file("", "");
  exist(observe::RecordingLimits{recorder.limits}.prefix, recorder.limits.trace,
        recorder.recording(), recorder.statistics(), counting.statistics(), recording.statistics,
        recording.trace_cut(), observe::report_html(recording, ""), observe::trace_json(recording),
        observe::comparison_html({observe::Contender{"", all}}, ""), observe::to_json(all),
        observe::to_csv(all), observe::parallelism(recording),
        observe::parallelism(recording, {1.0}), observe::diagnose(all, shape));
  exist(all.summary, observe::TimeSplit{all.seconds()}.total(), all.seconds().forward,
        all.seconds().checkpoint, all.seconds().rollback, all.seconds().gvt,
        all.seconds().communication, all.seconds().balancing, all.seconds().idle,
        observe::WorkerStatistics{all.workers[0]}.seconds, all.workers[0].last_seconds,
        all.workers[0].pressed_seconds, observe::TypeStatistics{all.lp_types[0]}.name,
        observe::HandlerStatistics{all.handlers[0]}.lp_type, all.handlers[0].event,
        observe::Effort{}.committed_events(), all.handlers[0].handler_seconds,
        all.handlers[0].checkpoint_seconds);
  exist(shape.events, shape.work, shape.critical_work, shape.critical_events, shape.critical_lps,
        shape.window, observe::Profile{shape.model}.values, shape.model_mean, shape.implementation,
        shape.speed_up(), finding.cause == observe::Cause::none, finding.loss, finding.headline,
        finding.evidence, finding.advice);
});

static_assert(exist(observe::Cause::no_parallelism, observe::Cause::too_few_cores,
                    observe::Cause::imbalance, observe::Cause::thrashing, observe::Cause::memory,
                    observe::Cause::checkpointing, observe::Cause::communication,
                    observe::Cause::gvt, observe::Cause::balancing, observe::Cause::waiting,
                    &observe::Profile::start, &observe::Profile::width,
                    &observe::Parallelism::Stay::lp, &observe::Parallelism::Stay::handler,
                    &observe::Parallelism::Stay::events));
static_assert(requires(placement::Graph graph) { placement::Graph::Links{graph.links()}; });

#ifdef WARPKIT_HAS_MPI
static_assert(requires(transport::MpiSession session) {
  exist(transport::Mpi{.communicator = MPI_COMM_WORLD}, session.rank(), session.ranks());
});
#endif
#ifdef WARPKIT_HAS_METIS
static_assert(requires(placement::Graph graph) { Placement{placement::metis(graph)}; });
#endif

}  // namespace
