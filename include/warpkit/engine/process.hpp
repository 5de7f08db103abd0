// One process's part of a simulation, apart from its workers: the steps of placing the LPs and of
// summing up a run, the same on every rank. ProcessEngine adds the workers.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/engine/engine.hpp>
#include <warpkit/engine/wiring.hpp>
#include <warpkit/model/key.hpp>
#include <warpkit/placement/active_partition.hpp>
#include <warpkit/policy/counters.hpp>
#include <warpkit/runtime/budget.hpp>
#include <warpkit/runtime/outputs.hpp>
#include <warpkit/runtime/run.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/sync/policy.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/window/planner.hpp>

namespace warpkit::detail {

/// The results of one worker, or of several, at the end of a run. Summary says how they add up.
struct Totals {
  Counters counters;
  Offsets offsets;
  std::uint64_t pending = 0;
  Key latest = Key::at(0);
  double seconds = 0;

  void merge(const Totals& other) {
    for (const auto member : summed_counters) counters.*member += other.counters.*member;
    for (const auto member : {&Counters::gvt_rounds, &Counters::reductions, &Counters::peak_bytes})
      counters.*member = std::max(counters.*member, other.counters.*member);
    counters.gvt_lag += other.counters.gvt_lag;
    counters.idle_seconds += other.counters.idle_seconds;
    offsets += other.offsets;
    pending += other.pending;
    latest = std::max(latest, other.latest);
    seconds = std::max(seconds, other.seconds);
  }
};

/// Whether a single worker runs without a log, and so needs no network.
constexpr bool runs_alone(const PolicyFacts& policies) {
  return (policies.migrates_in_pauses || policies.windows) && policies.kernel.can_skip_log;
}

class Process : public Engine {
 public:
  [[gnu::cold]] ~Process() override = default;

  [[nodiscard]] const Options& options() const final { return options_; }
  [[nodiscard]] const Summary& summary() const final { return summary_; }
  [[nodiscard]] const RunState& state() const final { return state_; }
  [[nodiscard]] const ModelSpec& spec() const final { return spec_; }
  Session& session() final { return session_; }
  Outputs& outputs() final { return outputs_; }

  [[gnu::cold]] void behave_as(const PolicyFacts& other) final {
    allowed_ = other;
    const bool is_sequential =
        options_.sequential && (traits().speculates || policies().windows) && traits().can_skip_log;
    summary_.policies =
        is_sequential ? std::string(sync::Sequential::name) : other.listed(layout());
  }

  [[gnu::cold]] void resume(const RunState& state, const Counters& totals,
                            double wall_seconds) final {
    state_ = state;
    earlier_ = totals;
    summary_.wall_seconds = wall_seconds;
    total_up({});
  }

 protected:
  /// When a worker began and ended its part of the present run, on its own clock.
  struct WorkerTimes {
    bool has_begun = false;
    double began = 0;
    double ended = 0;
  };

  [[gnu::cold]] Process(Options&& given, const Algorithms& algorithms)
      : algorithms_(algorithms),
        options_(std::move(given)),
        session_(algorithms.connect == nullptr || (runs_alone(policies()) && options_.sequential)
                     ? std::unique_ptr<Network>(new LoneNetwork)
                     : algorithms.connect(options_)) {
    session_.attempt([&] { validate(options_); });
    summary_.layout = session_.layout();
    events_by_active_.resize(layout().local() + 1);
    summary_.workers_used = layout().workers;
    summary_.workers_reason = all_workers;
    summary_.time_unit = spec_.table.time_unit();
    behave_as(policies());
  }

  [[nodiscard]] const PolicyFacts& policies() const { return algorithms_.policies; }
  [[nodiscard]] const KernelTraits& traits() const { return policies().kernel; }
  /// A director pauses the workers to change how the run goes on.
  [[nodiscard]] bool has_director() const { return algorithms_.make_director != nullptr; }
  [[nodiscard]] Wiring* wiring() const { return static_cast<Wiring*>(spec_.links.get()); }

  /// Not on a wide machine, since it takes tables by id; nor with a mesh, which routes through
  /// every worker.
  [[nodiscard]] bool may_reduce_workers() const {
    return allowed_.migrates_in_pauses && allowed_.can_reduce_workers && !is_wide(layout()) &&
           !options_.batching.mesh && !layout().simulated;
  }

  /// When a run that begins now has to stop; 0 for never.
  [[nodiscard]] double deadline() const {
    return options_.wall_limit > 0 ? steady_seconds() + options_.wall_limit : 0;
  }

  /// No event is left: time moves to `end`, or to the last event if there is no end; but not to
  /// before `start`.
  void run_out(const Key& start, Stamp end) {
    state_.frontier = std::max({start, after_start, end == never ? state_.latest : Key::at(end)});
    summary_.time = scale_.value(state_.frontier.time);
  }

  /// Collective. Whether any rank is past the deadline or was interrupted; the summary then says
  /// so.
  [[gnu::cold]] bool must_stop(double by) {
    // An interrupt is the greater flag, and takes precedence.
    const auto alarms = session_.greatest(Run{state_.frontier, by, options_.interrupt}.alarms());
    if (alarms != 0) summary_.stop_reason = reason_for(alarms);
    return alarms != 0;
  }

  /// Fills in the summary's counters from its workers', and from those before a snapshot.
  [[gnu::cold]] void total_up(const Counters& of_workers) {
    Counters total = of_workers;
    for (const auto member : summed_counters) total.*member += earlier_.*member;
    total.gvt_rounds += earlier_.gvt_rounds;
    total.reductions += earlier_.reductions;
    static_cast<Counters&>(summary_) = total;
    summary_.committed_events = total.executed_events - total.undone_events;
  }

  /// Collective. Checks that the model is complete, and that the ranks were given the same.
  [[gnu::cold]] void validate_model() {
    names_ = spec_.info();
    session_.require_agreement("the policies", summary_.policies);
    session_.require_agreement("the model's types", spec_.types());
    session_.require_agreement("the LPs", spec_.groups(names_.lp_types));
    session_.require_agreement(
        "the options",
        text("seed ", options_.seed, ", max_depth ", options_.max_depth, ", lookahead ",
             options_.lookahead, ", window ", options_.window, ", bucket_width ",
             options_.bucket_width, ", hold_cutoff ", options_.hold_cutoff, ", event_limit ",
             options_.event_limit, ", gvt_period ", options_.gvt_period, ", checkpoint_interval ",
             options_.checkpoint_interval, ", mesh ", options_.batching.mesh, ", least_delay ",
             options_.least_delay, ", speculate ", options_.speculate, ", outputs ",
             outputs_.size(), ", links ", wiring() != nullptr, ", gather_counters ",
             options_.gather_counters));
    session_.attempt([&] {
      spec_.validate();
      if (layout().ranks > 1)
        spec_.require_serializable(traits().migrates_while_running || allowed_.crosses_ranks);
    });
  }

  /// Collective. Places the LPs, unless they alone exceed the budget. With `on_one`, worker 0 gets
  /// them all.
  [[gnu::cold]] void lay_out(bool on_one = false) {
    std::uint32_t most = on_one ? 1 : layout().local();
    if (may_reduce_workers())
      most = static_cast<std::uint32_t>(session_.least(std::min(most, layout().cores)));
    session_.network().set_active(most);
    session_.attempt([&] { place(on_one, most); });
    std::uint64_t hash = 0;
    for (const Place& place : active_partition_.partition().places)
      hash = (hash ^ place.owner) * 0x100000001b3 + 1;
    session_.require_agreement("the placement", text("checksum ", hash));
  }

  /// Spreads the LPs over `most` workers of each rank, and gives each worker its budget.
  [[gnu::cold]] void place(bool on_one, std::uint32_t most) {
    const std::span<const std::size_t> sizes = algorithms_.record_bytes;
    const std::uint32_t threads = layout().threads;
    memory_ = options_.memory != 0 ? options_.memory : default_budget(layout());
    std::size_t bytes = 0;
    for (const Range& range : spec_.ranges) bytes += range.size * sizes[range.type];
    bytes /= on_one ? 1 : layout().workers / threads;
    if (bytes > memory_) throw does_not_fit(bytes, memory_);
    // Every rank would cluster the whole graph.
    const bool too_large = layout().ranks > 1 && is_wide(layout()) && names_.lps > 1U << 20U;
    const bool by_links =
        wiring() && options_.placement.in_blocks() && layout().ranks * most > 1 && !too_large;
    const Placement placement =
        on_one     ? Placement([](LpId /*id*/, std::uint32_t /*workers*/) { return 0; })
        : by_links ? wiring()->place(spec_.ranges, layout().workers)
                   : options_.placement;
    active_partition_ = ActivePartition(layout(), spec_.ranges, sizes.size(), placement, most);
    meters_ = Vector<Meter>(layout().local() / threads);
    commons_ = Vector<Commons>(meters_.size());
    budgets_ = Vector<Budget>(layout().local(), [&](std::size_t index) {
      return Budget(meters_[index / threads], memory_, threads);
    });
  }

  /// Collective. Call whenever the LPs have been placed. If they may move at any time, any link
  /// may come to lie between workers.
  [[gnu::cold]] void update_link_delays(bool placement_lasts, bool crossed = false) {
    if (wiring())
      link_delays_ = wiring()->tabulate(session_, active_partition_.partition(),
                                        (crossed || allowed_.crosses_ranks) && layout().ranks > 1);
    least_delay_ = std::max(options_.least_delay,
                            placement_lasts ? link_delays_.between : link_delays_.shortest);
  }

  [[nodiscard, gnu::cold]] BasicEnvironment environment() const {
    const bool is_conservative =
        !traits().speculates && !policies().sequential && !policies().windows;
    const double lookahead = is_conservative ? options_.lookahead : 0;
    return {.count = names_.lps,
            .max_depth = options_.max_depth,
            .checks_delay = lookahead > 0 || options_.least_delay > 0 || spec_.links,
            .least_delay = std::max(lookahead, options_.least_delay),
            .promised = options_.least_delay > lookahead,
            .scale = scale_,
            .types = active_partition_.partition().types.data(),
            .names = &names_,
            .links = spec_.links.get(),
            .longest_link = link_delays_.longest,
            .ranges = active_partition_.partition().ranges};
  }

  [[gnu::cold]] Setting setting_of(WorkerId worker) {
    Setting setting{
        options_,       names_,       layout(),
        worker,         scale_,       memory_,
        steady_seconds, least_delay_, &commons_[(worker - layout().first()) / layout().threads]};
    if (layout().simulated)
      setting.clock = [link = &session_.network().link(worker)] { return link->now(); };
    return setting;
  }

  /// Collective.
  [[gnu::cold]] Run prepare_run(Stamp end, double by) {
    session_.require_agreement("the end time",
                               scale_.integral() ? text(end) : text(scale_.value(end)));
    session_.require_agreement("the events injected", text(state_.injected));
    session_.attempt([&] { outputs_.begin(); });
    times_ = Vector<WorkerTimes>(layout().local());
    return {std::max({Key::at(end), state_.frontier, after_start}), by > 0 ? by : deadline(),
            options_.interrupt};
  }

  /// Collective. Brings the summary up to date from every rank's totals.
  [[gnu::cold]] void conclude(const Totals& mine, const Ending& ending) {
    const Totals all = session_.combine(mine);
    summary_.offsets = all.offsets;
    state_.latest = std::max(state_.latest, all.latest);
    total_up(all.counters);
    list_workers();
    summarize_workers_used();
    summarize_execution(all.counters);
    summary_.wall_seconds += all.seconds;
    summary_.stop_reason = ending.reason == StopReason::end_time && all.pending == 0
                               ? StopReason::no_events
                               : ending.reason;
    if (ending.frontier.time == never) return run_out(state_.frontier, never);
    state_.frontier = std::max(state_.frontier, ending.frontier);
    summary_.time = scale_.value(state_.frontier.time);
  }

  /// Collective.
  [[gnu::cold]] void list_workers() {
    Vector<Counters> all(layout().local(), [&](std::size_t at) { return kernels()[at]->counters; });
    if (options_.gather_counters) all = session_.gather(std::move(all));
    summary_.workers = std::vector<Counters>(all.begin(), all.end());
  }

  /// The least delay between any two LPs that the options or the links promise; 0 if none.
  [[nodiscard]] double promise() const {
    const double least = std::max(options_.least_delay, link_delays_.shortest);
    return scale_.integral() ? std::floor(least) : least;
  }

  /// Collective. Every rank must plan the same windows, though their budgets may differ.
  [[nodiscard, gnu::cold]] WindowRules window_rules() {
    const bool speculates = traits().speculates;
    // Two batches of a window should stay in a core's cache, and take little of the budget.
    std::size_t bytes = std::min<std::size_t>(memory_ / 64 / layout().threads, 1U << 18U);
    if (allowed_.windows) bytes = session_.least(bytes);
    return {.promise = promise(),
            // On one thread a handler runs once, and meets no state that is impossible.
            .may_guess = speculates && options_.speculate && layout().workers > 1,
            .insists = allowed_.insists_on_windows || !speculates,
            .whole_ticks = scale_.integral(),
            .most_events =
                static_cast<double>(std::max<std::size_t>(bytes / algorithms_.event_bytes, 32))};
  }

  [[nodiscard, gnu::cold]] BalanceLimits balance_limits(const WindowRules& rules) const {
    const std::uint32_t most = active_partition_.most();
    // Learning a placement takes tables by id, which on a wide machine only the user can ask for.
    const bool can_place = allowed_.crosses_ranks
                               ? most * layout().ranks > 1
                               : most > 1 && !layout().simulated && !is_wide(layout());
    return {.most = most,
            .ranks = layout().ranks,
            .reduces_workers = may_reduce_workers() && most > 1,
            .places = allowed_.migrates_in_pauses && can_place,
            .simulated = layout().simulated,
            .sends_packets = layout().workers > layout().threads,
            .is_wide = is_wide(layout()),
            .samples = samples_wanted(names_.lps, memory_),
            .fewest_samples =
                std::min(samples_wanted(names_.lps, memory_), 4 * std::size_t{names_.lps} + 1024),
            .windows =
                allowed_.windows && !options_.sequential && (rules.promise > 0 || rules.may_guess),
            .insists = allowed_.insists_on_windows,
            .time_warp = traits().speculates || !allowed_.windows,
            .promised = rules.promise > 0};
  }

  /// Collective. Puts what rank 0 knows of the workers used into the summary.
  [[gnu::cold]] void summarize_workers_used() {
    if (!one_worker_reason_.empty()) {
      summary_.workers_used = 1;
      if (layout().workers > 1) summary_.workers_reason = one_worker_reason_;
      return;
    }
    if (usually_active_ == 0 || layout().local() == 1) return;
    const std::uint32_t active = session_.of_rank_0(usually_active_);
    const std::string reason = session_.of_rank_0(std::string(why_no_more_));
    summary_.workers_used = active * layout().ranks;
    summary_.workers_reason = active == layout().local() ? all_workers : reason;
  }

  /// Leaves out the events before a snapshot.
  [[gnu::cold]] void summarize_execution(const Counters& totals) {
    const std::uint64_t all = totals.executed_events - totals.undone_events;
    // `check` takes its events one at a time, outside any segment.
    const bool is_one = !one_worker_reason_.empty() || options_.sequential;
    const std::uint64_t lone = is_one ? all : lone_events_;
    const std::uint64_t windows = std::min(totals.window_events, all - lone);
    summary_.execution.clear();
    for (const auto& [events, how] :
         {std::pair<std::uint64_t, std::string_view>{windows, "in windows"},
          {all - windows - lone,
           policies().is_time_warp ? "by Time Warp" : "as the sync policy chose"},
          {lone, "in order on one worker"}}) {
      if (events == 0) continue;
      const double share = std::round(1e3 * static_cast<double>(events) / static_cast<double>(all));
      add_to_list(summary_.execution,
                  text(share == 0 ? "under " : "", std::max(share, 1.0) / 10, "% ", how));
    }
  }

  const Algorithms algorithms_;
  Options options_;
  Session session_;
  Outputs outputs_{options_.output};
  ModelSpec spec_{*algorithms_.model};
  ModelInfo names_;
  Summary summary_;
  RunState state_;
  Counters earlier_;     ///< the totals of the snapshot that this simulation resumed
  PolicyFacts allowed_;  ///< of the policies whose balancing and windows the run may use
  TimeScale scale_ = spec_.table.scale;
  std::uint64_t lone_events_ = 0;  ///< committed in key order, while one worker had all LPs
  Vector<std::uint64_t> events_by_active_;  ///< committed with so many workers of this rank at work
  std::uint32_t usually_active_ = 0;        ///< for most of those events; 0 without a director
  std::string_view why_no_more_;
  std::string one_worker_reason_;  ///< not empty if worker 0 must have all LPs
  ActivePartition active_partition_;
  std::size_t memory_ = 0;
  LinkDelays link_delays_;
  double least_delay_ = 0;     ///< between workers
  Vector<Meter> meters_;       ///< by process, of which the simulated transport has many
  Vector<Commons> commons_;    ///< likewise
  Vector<Budget> budgets_;     ///< by local worker
  Vector<WorkerTimes> times_;  ///< likewise
};

}  // namespace warpkit::detail
