// The workers of one process: builds their kernels from the ModelSpec, and runs them, one
// RunSegment after another.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <warpkit/engine/bulk_migration.hpp>
#include <warpkit/engine/foreground.hpp>
#include <warpkit/engine/model_spec.hpp>
#include <warpkit/engine/process.hpp>
#include <warpkit/engine/repartition.hpp>
#include <warpkit/engine/sequential.hpp>
#include <warpkit/engine/watchdog.hpp>
#include <warpkit/transport/lone.hpp>
#include <warpkit/transport/threads.hpp>
#include <warpkit/window/mode.hpp>
#include <warpkit/worker/worker.hpp>

namespace warpkit::detail {

inline std::unique_ptr<Network> connect_alone(const Options& /*options*/) {
  return std::make_unique<LoneNetwork>();
}

template <class = void>
[[gnu::cold, gnu::noinline]] std::unique_ptr<Network> connect_as_chosen(const Options& options) {
  if (options.sequential) return transport::Threads{}.connect(1);
  return options.transport ? options.transport.connect(options.threads)
                           : transport::Threads{}.connect(options.threads);
}
WARPKIT_DETAIL_ONCE(std::unique_ptr<Network> connect_as_chosen<>(const Options&));

template <class TheConfig>
class Engine : public Process<> {
 public:
  using Config = TheConfig;
  using Model = typename Config::Model;
  using Time = typename Config::Time;
  using Kernel = detail::Kernel<Config>;

  [[gnu::cold]] explicit Engine(Options given)
      : Process(std::move(given),
                Config::sequential || (runs_alone && given.sequential) ? connect_alone
                                                                       : connect_as_chosen<>,
                Model::scale) {
    summary.time_unit = unit_of<typename Model::UserTime>();
    behave_as<Config>();
  }

  /// Restricts balancing and windows to what `Other` allows. Call it before `build()`.
  template <class Other>
  void behave_as() {
    balance_options = BalanceOptions::under<Other>(layout());
    const bool is_sequential =
        options.sequential && (Config::speculates || Config::windows) && History<Config>::can_skip;
    summary.policies = is_sequential ? std::string(sync::Sequential::name) : Other::names(layout());
  }

  [[nodiscard]] bool built() const { return !kernels.empty(); }
  [[nodiscard]] const Environment<Model>& world() const { return kernels[0]->lp_table.world(); }
  [[nodiscard]] WorkerId owner(LpId id) const { return kernels[0]->lp_table.directory().owner(id); }

  /// The kernel that has an LP, or null if another process does.
  Kernel* kernel_of(LpId id) {
    return layout().is_local(owner(id)) ? kernels[owner(id) - layout().first()].get() : nullptr;
  }

  /// Collective. Makes the LPs on their owners' threads, and starts them unless a snapshot is to
  /// take the place of that.
  [[gnu::cold]] void build(bool start = true) {
    session.require_sound();
    if (built()) return;
    compare_models(spec.types(), spec.groups());
    session.attempt([&] {
      spec.validate();
      if (layout().ranks > 1)
        spec.require_serializable(Config::moves || balance_options.crosses_ranks);
      names = Model::info(spec.count());
    });
    lay_out(spec.ranges(), record_sizes(typename Model::Types{}));
    follow_links(!Config::moves && (Config::speculates || !Config::adapts));
    if constexpr (lacks_time_warp) {
      if (promise() == 0) keep_to_one_worker();
    }
    kernels = std::vector<std::unique_ptr<Kernel>>(layout().local());
    session.drive([&](WorkerId worker) {
      populate(make_kernel(worker), start);
      return Step::done;
    });
    if constexpr (Config::adapts) {
      session.together([&] {
        for (auto index = active_partition_.most(); index < layout().local(); ++index)
          make_kernel(layout().first() + index);
      });
      const WindowRules rules = window_rules(Config::speculates, sizeof(typename Config::Event));
      BalanceLimits allowed = balance_limits(rules, Config::speculates);
      allowed.may_suit_windows = [this] {
        return windows_.may_pay(kernels[0]->sampler.survey(), active_in_all());
      };
      director_ = Director(allowed);
      windows_.set_rules(rules);
      if (lacks_time_warp && allowed.windows && windows_.plan(session, {}, active_in_all()))
        turn_windows_on();
    }
    session.together([&] { watch(); });
  }

  /// Calls `visit(Type<Lp>, range number, id)` in id order, for the LPs of one kernel.
  void for_each_own_lp(Kernel& kernel, const auto& visit) {
    for_each_lp_of(kernel, kernel.setting.worker, 1, visit);
  }

  /// The same for all of this process.
  void for_each_local_lp(const auto& visit) {
    for_each_lp_of(*kernels[0], layout().first(), layout().local(), visit);
  }

  /// Collective. `by` is a deadline to use in place of the wall-clock limit. A run may be `open`
  /// although it has an end, as one part of a run without.
  [[gnu::cold]] void run_until(Stamp end, double by = 0, bool open = false) {
    build();
    if constexpr (requires { observer.starting(); }) session.attempt([&] { observer.starting(); });
    const Observed observed{observer};
    const Ending ending =
        run_with(prepare_run(end, by), open || end == never,
                 [&](const Run& run, const Key& from) { return drive(run, from); });
    Offsets offsets;
    session.together([&] {
      outputs.flush();
      for (std::size_t index = 0; index < kernels.size(); ++index) {
        close(index, ending);
        if constexpr (Config::holds) offsets += kernels[index]->router.offsets;
      }
    });
    constexpr bool is_time_warp = std::derived_from<typename Config::Sync, sync::TimeWarp>;
    conclude(offsets, ending, is_time_warp ? "by Time Warp" : "as the sync policy chose");
    tell_observer();
  }

  /// Collective. Lets `runner(run, from)` do a run; in stages if background events must not keep
  /// it going.
  Ending run_with(const Run& run, [[maybe_unused]] bool open, const auto& runner) {
    if constexpr (Model::has_background) {
      if (open && frontier < run.end) {
        return_events();
        return run_in_stages(session, kernels, run, frontier,
                             [&](const Run& stage, const Key& from) {
                               const Ending ending = runner(stage, from);
                               return_events();
                               return ending;
                             });
      }
    }
    return runner(run, frontier);
  }

  /// Collective. If nothing has run yet, commits the output and the errors of the LPs' `start`.
  void commit_start() {
    build();
    if (frontier < after_start && !finished) run_until(0);
  }

  /// Collective. While a run goes in windows the kernels hold no pending events: call this before
  /// reading theirs.
  void return_events() { windows_.return_events(session); }

  /// Every rank calls this when the host changes an LP or adds an event.
  void host_changed_state() { windows_.outdate_copy(); }

  ModelSpec<Model> spec;
  typename Config::Observer observer;
  std::vector<std::unique_ptr<Kernel>> kernels;

 private:
  using Director = typename Config::Director;

  /// The LPs cannot be copied: they run in windows under a promise, or on one worker.
  static constexpr bool lacks_time_warp = Config::windows && !Config::speculates;

  /// Whether a single worker needs no network.
  static constexpr bool runs_alone = Config::adapts && History<Config>::can_skip;

  struct Observed {
    typename Config::Observer& watcher;
    ~Observed() { WARPKIT_DETAIL_HOOK(watcher.stopped()); }
  };

  template <class... Lp>
  static constexpr std::array<std::size_t, sizeof...(Lp)> record_sizes(
      mp::mp_list<Lp...> /*types*/) {
    return {sizeof(Record<Config, Lp>)...};
  }

  void for_each_lp_of(Kernel& kernel, WorkerId first, std::uint32_t many, const auto& visit) {
    for (std::size_t range = 0; range < spec.ranges().size(); ++range) {
      Model::with_type(spec.ranges()[range].type, [&](auto type) {
        kernel.lp_table.directory().for_each_of(active_partition_.partition(), spec.ranges()[range],
                                                first, many,
                                                [&](LpId id) { visit(type, range, id); });
      });
    }
  }

  [[gnu::cold]] Kernel& make_kernel(WorkerId worker) {
    const double lookahead =
        Config::speculates || Config::sequential || Config::windows ? 0 : options.lookahead;
    const Environment<Model> facts{names.lps,
                                   options.max_depth,
                                   lookahead > 0 || options.least_delay > 0 || wiring,
                                   std::max(lookahead, options.least_delay),
                                   options.least_delay > lookahead,
                                   active_partition_.partition().types.data(),
                                   nullptr,
                                   &names,
                                   spec.shared(),
                                   wiring.get(),
                                   link_delays_.longest,
                                   active_partition_.partition().ranges};
    const std::size_t index = worker - layout().first();
    kernels[index] = std::make_unique<Kernel>(setting_of(worker), active_partition_.partition(),
                                              facts, meters_[index / layout().threads], observer);
    if (layout().simulated) session.network().link(worker).watch(&kernels[index]->charged);
    return *kernels[index];
  }

  [[gnu::cold]] void watch() {
    const double patience = options.stuck_after > 0 ? options.stuck_after : 5;
    if (options.report_crashes) crash_reports_.emplace();
    if ((layout().workers == 1 && options.stuck_after == 0) || std::isinf(patience)) return;
    std::vector<const Running*> workers;
    workers.reserve(kernels.size());
    for (const auto& kernel : kernels) workers.push_back(&kernel->running);
    watchdog_.emplace(workers, patience);
  }

  void populate(Kernel& kernel, bool start) {
    for_each_own_lp(kernel, [&]<class Lp>(Type<Lp>, std::size_t range, LpId id) {
      [[maybe_unused]] auto& record = kernel.lp_table.add(
          Core<Lp>{Random(options.seed, id)}, [&] { return spec.template make<Lp>(range, id); });
      if constexpr (Config::moves) record.identity.id = id;
      if (start) start_lp<Lp>(kernel, id);
    });
    kernel.router.clear_stage();
    kernel.router.ship_departing();
    kernel.pending.first();  // the calendar finds its width here, as part of the set-up
  }

  [[gnu::cold]] Ending drive(const Run& run, const Key& from) {
    Ending ending{from};
    do {
      if constexpr (Config::adapts) {
        // First make a change that the previous run left pending.
        if (ending.is_pause || (after_start < from && (layout().ranks == 1 || Config::windows) &&
                                session.any(director_.wants_to_pause())))
          rearrange();
      }
      ending = drive_segment(run, ending.frontier);
    } while (ending.is_pause);
    return ending;
  }

  Ending drive_segment(const Run& run, const Key& from) {
    RunSegment<Config> segment{
        run, active_partition_.active(), {.worker = ~WorkerId{0}}, &director_};
    for (auto index = segment.active; index < kernels.size(); ++index)
      segment.dormant.merge(totals_of(kernels[index]->counters));
    segment.dormant.worker = ~WorkerId{0};
    if constexpr (Config::adapts) director_.resume(kernels[0]->setting.clock());
    const Counters& first = kernels[0]->counters;
    const std::uint64_t kept_before = first.executed_events - first.undone_events;
    Ending ending;
    if (windows_.is_on()) {
      if constexpr (Config::windows) ending = drive_windows(segment, from);
    } else if (Config::sequential || lacks_time_warp ||
               (runs_alone && active_in_all() == 1 && !layout().simulated)) {
      if constexpr (Config::sequential || runs_alone) ending = drive_alone(segment, from);
    } else if constexpr (!Config::sequential && !lacks_time_warp) {
      ending = drive_workers(segment, from);
    }
    if (!windows_.is_on() && active_in_all() == 1 && !Config::parks)
      lone_events_ += first.executed_events - first.undone_events - kept_before;
    if constexpr (Config::adapts) {
      director_.suspend(kernels[0]->setting.clock());
      std::uint64_t kept = 0;
      for (const auto& each : kernels)
        kept += each->counters.executed_events - each->counters.undone_events;
      worker_usage_.count(
          segment.active, kept,
          segment.active < active_partition_.most() ? director_.reason() : too_few_cores);
    }
    return ending;
  }

  /// Worker 0 has all LPs. Any other rank only waits.
  Ending drive_alone(const RunSegment<Config>& segment, const Key& from) {
    Ending ending;
    session.together([&] {
      if (layout().rank != 0) return;
      Kernel& kernel = *kernels[0];
      begin(0, segment.run, from);
      const Work before = work_of(kernel);
      ending = run_alone(kernel, segment, outputs);
      if (layout().simulated) session.network().link(0).charge(work_of(kernel).since(before));
      accounts_[0].ended = kernel.setting.clock();
    });
    return layout().ranks > 1 ? session.of_rank_0(ending) : ending;
  }

  Ending drive_windows(const RunSegment<Config>& segment, const Key& from) {
    const auto active = std::span(accounts_).first(segment.active);
    if (!std::ranges::all_of(active, &Account::has_begun)) {
      session.drive([&](WorkerId worker) {
        begin(worker - layout().first(), segment.run, from);
        return Step::done;
      });
    }
    const auto review = [&](const SegmentReview& done) {
      WARPKIT_DETAIL_HOOK(director_.ran_windows(done.windows, done.recovering, done.is_unusual));
      return layout().rank == 0 && director_.review(done.all, done.now) == wants_pause;
    };
    const Ending ending = windows_.driver().run(segment.run, from, segment.dormant, review);
    for (std::size_t index = 0; index < segment.active; ++index)
      accounts_[index].ended = kernels[index]->setting.clock();
    return ending;
  }

  Ending drive_workers(const RunSegment<Config>& segment, const Key& from) {
    std::vector<std::unique_ptr<Worker<Kernel>>> workers(segment.active);
    for (Commons& each : commons_) each.arrived[0] = each.arrived[1] = 0;
    session.drive([&, first = layout().first()](WorkerId worker) {
      const std::size_t index = worker - first;
      if (!workers[index]) [[unlikely]] {
        begin(index, segment.run, from);
        workers[index] = std::make_unique<Worker<Kernel>>(
            *kernels[index], session.network().link(worker), budgets_[index], outputs, segment);
      }
      const Step step = workers[index]->step();
      if (step == Step::done) accounts_[index].ended = kernels[index]->setting.clock();
      return step;
    });
    return workers[0]->ending();
  }

  /// Collective. Carries out the plan of rank 0's director, as far as that is possible.
  [[gnu::cold]] void rearrange() {
    const double began = steady_seconds();
    Plan plan = agree_on(director_.plan());
    Survey survey;
    std::vector<std::vector<EventSample>> samples;
    samples.reserve(kernels.size());
    for (const auto& kernel : kernels) {
      survey.merge(kernel->sampler.survey());
      samples.push_back(kernel->sampler.take());
    }
    if ((plan.learns || plan.active != active_partition_.active()) && !has_room_to_move())
      plan = {active_partition_.active(), false, windows_.is_on()};
    plan.learns = plan.learns &&
                  repartition(session, active_partition_, std::move(samples),
                              samples_wanted(names.lps, memory_), balance_options.crosses_ranks);
    const std::uint32_t workers = layout().ranks * plan.active;
    if (plan.in_windows || (lacks_time_warp && workers > 1))
      plan.in_windows = windows_.plan(session, survey, workers);
    const bool moves = plan.active != active_partition_.active() || (plan.learns && workers > 1);
    if (moves || !plan.in_windows) windows_.turn_off(session);
    if (moves) move_lps(plan.active);
    if (plan.in_windows && !windows_.is_on()) turn_windows_on();
    // A simulated run must not depend on the speed of this machine.
    director_.carried_out(layout().simulated ? 1e-3 : steady_seconds() - began, plan);
  }

  /// Collective. Moving takes room for two copies of what moves, which checkpoints do not.
  bool has_room_to_move() {
    std::size_t used = 0;
    session.together([&] {
      for (const auto& kernel : kernels) {
        shed_checkpoints(*kernel);
        used += kernel->usage().used();
      }
    });
    return !session.any(used / (layout().local() / layout().threads) > memory_ / 3);
  }

  void move_lps([[maybe_unused]] std::uint32_t active) {
    if constexpr (Config::rearranges) {
      const PartitionMap before = active_partition_.set_active(active);
      BulkMigration<Kernel>(session, kernels, spec.ranges(), before, active_partition_.partition())
          .run();
      session.network().set_active(active);
      follow_links(Config::speculates);
      for (std::size_t index = 0; index < kernels.size(); ++index) {
        kernels[index]->setting.least_delay = least_delay_;
        const Usage usage = kernels[index]->usage();
        budgets_[index].measure(usage.used(), usage.resident());
      }
    }
  }

  [[nodiscard]] std::uint32_t active_in_all() const {
    return layout().ranks * active_partition_.active();
  }

  void turn_windows_on() {
    windows_.turn_on(session, std::span(kernels).first(active_partition_.active()), budgets_,
                     active_partition_.partition(), outputs);
  }

  /// Collective. Call before the LPs are made.
  void keep_to_one_worker() {
    mp::mp_for_each<mp::mp_transform<Type, typename Model::Types>>([&]<class Lp>(Type<Lp>) {
      if (CanBeCopied<Lp>::value || !one_worker_reason_.empty()) return;
      one_worker_reason_ = text(type_name<Lp>(), no_lookahead);
    });
    balance_options = {};
    lay_out(spec.ranges(), record_sizes(typename Model::Types{}), true);
    follow_links(false, true);
  }

  void begin(std::size_t index, const Run& run, const Key& from) {
    Kernel& kernel = *kernels[index];
    kernel.clocks.end = run.end;
    kernel.clocks.gvt = from.time;
    kernel.update_limit();
    kernel.history.begin_at(from);
    if (std::exchange(accounts_[index].has_begun, true)) return;
    accounts_[index].ended = accounts_[index].began = kernel.setting.clock();
    WARPKIT_DETAIL_HOOK(kernel.probe.started(run.end.time));
  }

  void close(std::size_t index, const Ending& ending) {
    Kernel& kernel = *kernels[index];
    if (const Halt* error = kernel.halts.error_at(ending.frontier))
      Session::raise(error->message, error->exception);
    kernel.halts.pass(ending.frontier);
    if (kernel.pending.may_all_be_cancelled()) purge_timers(kernel);
    kernel.usage();
    Account& account = accounts_[index];
    account.counters = kernel.counters;
    account.pending = kernel.pending.size() + kernel.halts.all().size() + windows_.pending(index);
    account.latest = kernel.history.latest();
  }

  void tell_observer() {
    using Probes = std::vector<typename Config::Observer::Probe*>;
    const auto exchange = [&](const Bytes& mine) { return session.network().exchange(mine); };
    if constexpr (requires(Probes probes) {
                    observer.finished(probes, std::as_const(summary), exchange);
                  }) {
      session.attempt([&] {
        Probes probes;
        for (const auto& kernel : kernels) probes.push_back(&kernel->probe);
        observer.finished(probes, std::as_const(summary), exchange);
      });
    }
  }

  [[no_unique_address]] Director director_;
  [[no_unique_address]] WindowMode<Kernel> windows_;
  std::optional<CrashReports> crash_reports_;
  std::optional<Watchdog> watchdog_;
};

}  // namespace warpkit::detail
