// One process's part of a simulation, as far as it does not depend on the model or the policies:
// the steps of building and running, the same on every rank. Engine supplies the workers.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/balance/governor.hpp>
#include <warpkit/balance/sampler.hpp>
#include <warpkit/engine/accounts.hpp>
#include <warpkit/engine/wiring.hpp>
#include <warpkit/host/once.hpp>
#include <warpkit/placement/active_partition.hpp>
#include <warpkit/runtime/budget.hpp>
#include <warpkit/runtime/outputs.hpp>
#include <warpkit/runtime/run.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/sync/automatic.hpp>
#include <warpkit/window/planner.hpp>

namespace warpkit::detail {

/// How many workers of each rank were at work for most of the events, and why no more.
class WorkerUsage {
 public:
  /// After each segment, with the events that the rank has committed in all.
  void count(std::uint32_t active, std::uint64_t committed, std::string_view why) {
    events_.resize(std::max<std::size_t>(events_.size(), active + 1));
    events_[active] += committed - std::exchange(committed_, committed);
    if (events_[active] >= events_[usual.active]) usual = {active, why};
  }

  struct Usual {
    std::uint32_t active = 0;  ///< 0 if the balance policy never changes it
    std::string_view why;
  } usual;

 private:
  std::vector<std::uint64_t> events_;  ///< by the number of workers
  std::uint64_t committed_ = 0;
};

template <class Config>
concept CrossesRanks = Config::rearranges && Config::Balance::crosses_ranks;

/// What the balance policy may do while the workers pause.
struct BalanceOptions {
  bool folds = false;
  bool places = false;
  bool crosses_ranks = false;
  bool windows = false;
  bool insists_on_windows = false;

  /// Folding and placing take tables by id, which on a wide machine only the user can ask for.
  template <class Config>
  static constexpr BalanceOptions under(const Layout& layout) {
    const bool adapts = Config::rearranges && (CrossesRanks<Config> || !is_wide(layout));
    return {adapts && Config::can_fold && !is_wide(layout), adapts, CrossesRanks<Config>,
            Config::windows, std::same_as<typename Config::Sync, sync::Windowed>};
  }
};

template <class = void>
class Process {
 public:
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  [[nodiscard]] const Layout& layout() const { return summary.layout; }

  /// When a run that begins now has to stop; 0 for never.
  [[nodiscard]] double deadline() const {
    return options.wall_limit > 0 ? steady_seconds() + options.wall_limit : 0;
  }

  /// No event is left: time moves to `end`, or to the last event if there is no end; but not to
  /// before `start`.
  void run_out(const Key& start, Stamp end) {
    frontier = std::max({start, after_start, end == never ? latest : Key::at(end)});
    summary.time = scale_.value(frontier.time);
  }

  /// Collective. Whether any rank is past the deadline or was interrupted; the summary then says
  /// so.
  [[gnu::cold, gnu::noinline]] bool must_stop(double by) {
    const std::uint64_t alarms = session.combine(Run{frontier, by, options.interrupt}.alarms(),
                                                 [](auto& all, auto more) { all |= more; });
    if (alarms != 0) summary.stop_reason = reason_for(alarms);
    return alarms != 0;
  }

  /// Fills in the summary's counters from its workers', and from those before a snapshot.
  [[gnu::cold, gnu::noinline]] void total_up(const Counters& of_workers = {}) {
    Counters total = of_workers;
    for (const auto member : summed_counters) total.*member += earlier.*member;
    total.gvt_rounds += earlier.gvt_rounds;
    total.reductions += earlier.reductions;
    static_cast<Counters&>(summary) = total;
    summary.committed_events = total.executed_events - total.undone_events;
  }

  Options options;
  Session session;
  Outputs outputs;
  ModelInfo names;
  Summary summary;
  Key frontier = Key::at(0);  ///< exactly the events before it are committed
  Key latest = Key::at(0);    ///< the time and tie of the last event committed
  Counters earlier;           ///< the totals of the snapshot that this simulation resumed
  std::uint64_t injected = 0;
  bool finished = false;
  std::unique_ptr<Wiring> wiring;  ///< if the model declares links
  BalanceOptions balance_options;  ///< may be narrowed until the LPs are made
  std::size_t choice = 0;          ///< of a policy that stands for several
  std::ostream nowhere{nullptr};

 protected:
  using Connect = std::unique_ptr<Network> (*)(const Options&);

  [[gnu::cold, gnu::noinline]] Process(Options&& given, Connect connect, TimeScale scale)
      : options(std::move(given)),
        session(connect(options)),
        outputs(options.output),
        scale_(scale) {
    session.attempt([&] { validate(options); });
    summary.layout = session.layout();
    summary.workers_used = layout().workers;
    summary.workers_reason = all_workers;
  }

  [[gnu::cold, gnu::noinline]] ~Process() = default;

  /// Collective. Checks that the ranks were given the same.
  [[gnu::cold, gnu::noinline]] void compare_models(const std::string& types,
                                                   const std::string& groups) {
    session.require_agreement("the policies", summary.policies);
    session.require_agreement("the model's types", types);
    session.require_agreement("the LPs", groups);
    session.require_agreement(
        "the options",
        text("seed ", options.seed, ", max_depth ", options.max_depth, ", lookahead ",
             options.lookahead, ", window ", options.window, ", bucket_width ",
             options.bucket_width, ", hold_cutoff ", options.hold_cutoff, ", event_limit ",
             options.event_limit, ", gvt_period ", options.gvt_period, ", checkpoint_interval ",
             options.checkpoint_interval, ", mesh ", options.batching.mesh, ", least_delay ",
             options.least_delay, ", speculate ", options.speculate, ", outputs ", outputs.size(),
             ", links ", wiring != nullptr, ", gather_counters ", options.gather_counters));
  }

  /// Collective. Places the LPs, unless they alone exceed the budget. `sizes` are by LP type.
  /// With `on_one`, worker 0 gets them all.
  [[gnu::cold, gnu::noinline]] void lay_out(std::span<const Range> ranges,
                                            std::span<const std::size_t> sizes,
                                            bool on_one = false) {
    std::uint32_t most = on_one ? 1 : layout().local();
    // A mesh routes through every worker.
    if (balance_options.folds && !options.batching.mesh) {
      const std::int64_t cores = layout().simulated ? most : std::min(most, layout().cores);
      most = static_cast<std::uint32_t>(-session.network().greatest({-cores})[0]);
    }
    session.network().set_active(most);
    session.attempt([&] {
      memory_ = options.memory != 0 ? options.memory : default_budget(layout());
      std::size_t bytes = 0;
      for (const Range& range : ranges) bytes += range.size * sizes[range.type];
      bytes /= on_one ? 1 : layout().workers / layout().threads;
      if (bytes > memory_) throw does_not_fit(bytes, memory_);
      // Every rank would cluster the whole graph.
      const bool too_large = layout().ranks > 1 && is_wide(layout()) && names.lps > 1U << 20U;
      const bool by_links =
          wiring && options.placement.in_blocks() && layout().ranks * most > 1 && !too_large;
      const Placement placement =
          on_one     ? Placement([](LpId /*id*/, std::uint32_t /*workers*/) { return 0; })
          : by_links ? wiring->place(ranges, layout().workers)
                     : options.placement;
      active_partition_ = ActivePartition(layout(), ranges, sizes.size(), placement, most);
      meters_ = std::vector<Meter>(layout().local() / layout().threads);
      commons_ = std::vector<Commons>(meters_.size());
      budgets_.clear();
      for (std::uint32_t i = 0; i < layout().local(); ++i)
        budgets_.emplace_back(meters_[i / layout().threads], memory_, layout().threads);
    });
    std::uint64_t hash = 0;
    for (const Place& place : active_partition_.partition().places)
      hash = (hash ^ place.owner) * 0x100000001b3 + 1;
    session.require_agreement("the placement", text("checksum ", hash));
  }

  /// Collective. Call whenever the LPs have been placed. If they may move at any time, any link
  /// may come to lie between workers.
  [[gnu::cold, gnu::noinline]] void follow_links(bool placement_lasts, bool crossed = false) {
    if (wiring)
      link_delays_ =
          wiring->tabulate(session, active_partition_.partition(),
                           (crossed || balance_options.crosses_ranks) && layout().ranks > 1);
    least_delay_ = std::max(options.least_delay,
                            placement_lasts ? link_delays_.between : link_delays_.shortest);
  }

  [[gnu::cold, gnu::noinline]] Setting setting_of(WorkerId worker) {
    Setting setting{
        options,        names,        layout(),
        worker,         scale_,       memory_,
        steady_seconds, least_delay_, &commons_[(worker - layout().first()) / layout().threads],
        choice};
    if (layout().simulated)
      setting.clock = [link = &session.network().link(worker)] { return link->now(); };
    return setting;
  }

  /// Collective.
  [[gnu::cold, gnu::noinline]] Run prepare_run(Stamp end, double by) {
    session.require_agreement("the end time",
                              scale_.integral() ? text(end) : text(scale_.value(end)));
    session.require_agreement("the events injected", text(injected));
    session.attempt([&] { outputs.begin(); });
    accounts_.assign(layout().local(), {});
    return {std::max({Key::at(end), frontier, after_start}), by > 0 ? by : deadline(),
            options.interrupt};
  }

  /// Collective. Brings the summary up to date from every worker's account. `otherwise` says how
  /// the events were run that ran neither in windows nor on one worker.
  [[gnu::cold, gnu::noinline]] void conclude(const Offsets& offsets, const Ending& ending,
                                             std::string_view otherwise) {
    const Totals all = session.combine(Totals(accounts_, offsets, layout()));
    summary.offsets = all.offsets;
    latest = std::max(latest, all.latest);
    total_up(all.counters);
    list_workers();
    summarize_workers_used();
    summarize_execution(all.counters, otherwise);
    summary.wall_seconds += all.seconds;
    summary.stop_reason = ending.reason == StopReason::end_time && all.pending == 0
                              ? StopReason::no_events
                              : ending.reason;
    if (ending.frontier.time == never) return run_out(frontier, never);
    frontier = std::max(frontier, ending.frontier);
    summary.time = scale_.value(frontier.time);
  }

  /// Collective.
  [[gnu::cold, gnu::noinline]] void list_workers() {
    Bytes mine;
    for (const Account& account : accounts_) put(mine, account.counters);
    summary.workers.clear();
    for (const Bytes& bytes :
         options.gather_counters ? session.network().exchange(mine) : std::vector{mine}) {
      for (ByteReader in(bytes.view()); !in.empty();) summary.workers.push_back(get<Counters>(in));
    }
  }

  /// Collective. Rank 0's plan.
  [[gnu::cold, gnu::noinline]] Plan agree_on(const Plan& plan) { return session.of_rank_0(plan); }

  /// The least delay between any two LPs that the options or the links promise; 0 if none.
  [[nodiscard]] double promise() const {
    const double least = std::max(options.least_delay, link_delays_.shortest);
    return scale_.integral() ? std::floor(least) : least;
  }

  /// Collective. Every rank must plan the same windows, though their budgets may differ.
  [[nodiscard, gnu::cold, gnu::noinline]] WindowRules window_rules(bool speculates,
                                                                   std::size_t event_bytes) {
    // Two batches of a window should stay in a core's cache, and take little of the budget.
    std::size_t bytes = std::min<std::size_t>(memory_ / 64 / layout().threads, 1U << 18U);
    if (balance_options.windows) {
      const auto negated = session.network().greatest({-static_cast<std::int64_t>(bytes)});
      bytes = static_cast<std::size_t>(-negated[0]);
    }
    return {.promise = promise(),
            // On one thread a handler runs once, and meets no state that is impossible.
            .may_guess = speculates && options.speculate && layout().workers > 1,
            .insists = balance_options.insists_on_windows || !speculates,
            .whole_ticks = scale_.integral(),
            .most_events = static_cast<double>(std::max<std::size_t>(bytes / event_bytes, 32))};
  }

  [[nodiscard, gnu::cold, gnu::noinline]] BalanceLimits balance_limits(const WindowRules& rules,
                                                                       bool speculates) const {
    const std::uint32_t most = active_partition_.most();
    const auto [folds, places, crosses_ranks, windows, insists] = balance_options;
    return {.most = most,
            .ranks = layout().ranks,
            .folds = folds && most > 1 && !layout().simulated && !options.batching.mesh,
            .places = places &&
                      (crosses_ranks ? most * layout().ranks > 1 : most > 1 && !layout().simulated),
            .simulated = layout().simulated,
            .sends_packets = layout().workers > layout().threads,
            .is_wide = is_wide(layout()),
            .samples = samples_wanted(names.lps, memory_),
            .fewest_samples =
                std::min(samples_wanted(names.lps, memory_), 4 * std::size_t{names.lps} + 1024),
            .windows = windows && !options.sequential && (rules.promise > 0 || rules.may_guess),
            .insists = insists,
            .time_warp = speculates || !windows,
            .promised = rules.promise > 0};
  }

  /// Collective. Puts what rank 0 knows of the workers used into the summary.
  [[gnu::cold, gnu::noinline]] void summarize_workers_used() {
    auto [active, why] = worker_usage_.usual;
    if (!one_worker_reason_.empty()) {
      summary.workers_used = 1;
      if (layout().workers > 1) summary.workers_reason = one_worker_reason_;
      return;
    }
    if (active == 0 || layout().local() == 1) return;
    active = session.of_rank_0(active);
    const std::string reason = session.of_rank_0(std::string(why));
    summary.workers_used = active * layout().ranks;
    summary.workers_reason = active == layout().local() ? all_workers : reason;
  }

  /// Leaves out the events before a snapshot.
  [[gnu::cold, gnu::noinline]] void summarize_execution(const Counters& totals,
                                                        std::string_view otherwise) {
    const std::uint64_t all = totals.executed_events - totals.undone_events;
    // `check` takes its events one at a time, outside any segment.
    const bool is_one = !one_worker_reason_.empty() || options.sequential;
    const std::uint64_t lone = is_one ? all : lone_events_;
    const std::uint64_t windows = std::min(totals.window_events, all - lone);
    summary.execution.clear();
    for (const auto& [events, how] :
         {std::pair<std::uint64_t, std::string_view>{windows, "in windows"},
          {all - windows - lone, otherwise},
          {lone, "in order on one worker"}}) {
      if (events == 0) continue;
      const double share = std::round(1e3 * static_cast<double>(events) / static_cast<double>(all));
      summary.execution += text(summary.execution.empty() ? "" : ", ", share == 0 ? "under " : "",
                                std::max(share, 1.0) / 10, "% ", how);
    }
  }

  TimeScale scale_;
  std::uint64_t lone_events_ = 0;  ///< committed in key order, while one worker had all LPs
  WorkerUsage worker_usage_;
  std::string one_worker_reason_;  ///< not empty if worker 0 must have all LPs
  ActivePartition active_partition_;
  std::size_t memory_ = 0;
  LinkDelays link_delays_;
  double least_delay_ = 0;         ///< between workers
  std::vector<Meter> meters_;      ///< by process, of which the simulated transport has many
  std::vector<Commons> commons_;   ///< likewise
  std::vector<Budget> budgets_;    ///< by local worker
  std::vector<Account> accounts_;  ///< likewise
};
WARPKIT_DETAIL_ONCE(class Process<>);

}  // namespace warpkit::detail
