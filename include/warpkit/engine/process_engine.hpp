// The workers of one process: builds their kernels from the ModelSpec, and runs them, one
// RunSegment after another.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/bulk_migration.hpp>
#include <warpkit/engine/process.hpp>
#include <warpkit/engine/watchdog.hpp>
#include <warpkit/window/planner.hpp>
#include <warpkit/worker/sequential.hpp>

namespace warpkit::detail {

class ProcessEngine final : public Process {
 public:
  [[gnu::cold]] ProcessEngine(Options&& given, const Algorithms& algorithms,
                              UniquePtr<AnyObserver>&& observer)
      : Process(std::move(given), algorithms), observer_(std::move(observer)) {}

  AnyObserver& observer() override { return *observer_; }

  ModelSpec& spec_to_change(const char* action) override {
    if (!kernels_.empty()) throw_error("cannot ", action, "() once the LPs have started.");
    return spec_;
  }

  [[gnu::cold]] void build(bool start) override {
    session_.require_sound();
    if (!kernels_.empty()) return;
    validate_model();
    lay_out();
    update_link_delays(!traits().migrates_while_running &&
                       (traits().speculates || !has_director()));
    if (lacks_time_warp() && promise() == 0) keep_to_one_worker();
    kernels_ = Vector<UniquePtr<Kernel>>(layout().local());
    session_.on_each_worker([&](std::size_t index) { populate(make_kernel(index), start); });
    if (has_director()) prepare_to_adapt();
    session_.together([&] { watch(); });
  }

  void run_until(Stamp end) override { run(end, 0, false); }

  [[gnu::cold]] void run_in_steps(Stamp end, FunctionRef<Stamp(Stamp)> step_end,
                                  FunctionRef<void()> after_step) override {
    build(true);
    const double by = deadline();
    const Key start = state_.frontier;
    for (bool over = false; !over;) {
      const Stamp until = step_end(state_.frontier.time);
      const std::uint64_t committed = summary_.committed_events;
      run(until, by, end == never);
      if (summary_.stop_reason == StopReason::no_events) run_out(start, end);
      over = until == end || summary_.stop_reason != StopReason::end_time || must_stop(by);
      if (over || summary_.committed_events != committed) after_step();
    }
  }

  /// One empty run opens it and another closes it.
  [[gnu::cold]] void run_event_by_event(Stamp end,
                                        FunctionRef<void(Kernel&)> execute_next) override {
    const double by = deadline();
    run_until(0);
    Kernel& kernel = *kernels_[0];
    const auto run_phase = [&](const Run& phase, const Key& /*from*/) {
      kernel.clocks.end = phase.end;
      kernel.update_limit();
      for (;; execute_next(kernel)) {
        if (const auto ending = commit_alone(kernel, report_of(kernel), phase, outputs_))
          return *ending;
      }
    };
    const Run whole{std::max(Key::at(end), state_.frontier), by, options_.interrupt};
    const double start = steady_seconds();
    Ending ending;
    session_.together([&] { ending = run_with(whole, whole.end == last_key, run_phase); });
    summary_.wall_seconds += steady_seconds() - start;
    const bool cut =
        ending.reason == StopReason::interrupted || ending.reason == StopReason::wall_limit;
    if (cut) state_.frontier = ending.frontier;
    run_until(cut ? 0 : end);
    if (cut) summary_.stop_reason = ending.reason;
  }

  void commit_start() override {
    build(true);
    if (state_.frontier < after_start && !state_.finished) run_until(0);
  }

  [[nodiscard]] std::span<const UniquePtr<Kernel>> kernels() const override { return kernels_; }

  [[nodiscard]] Kernel* kernel_of(LpId id) const override {
    const WorkerId owner = kernels_[0]->directory.owner(id);
    return summary_.layout.is_local(owner) ? kernels_[owner - summary_.layout.first()].get()
                                           : nullptr;
  }

  void for_each_lp(const Kernel* only, VisitLp visit) const override {
    if (only == nullptr && kernels_.empty()) return;
    const Directory& directory = (only != nullptr ? only : kernels_[0].get())->directory;
    const WorkerId first = layout().first();
    for (const Range& range : spec_.ranges) {
      directory.for_each_of(active_partition_.partition(), range,
                            only != nullptr ? only->setting.worker : first,
                            only != nullptr ? 1 : layout().local(),
                            [&](LpId id) { visit(*kernels_[directory.owner(id) - first], id); });
    }
  }

  void return_events() override {
    if (windows_) session_.together([&] { windows_->return_events(); });
  }

  RunState& state_to_change() override {
    if (windows_) windows_->outdate_copy();
    return state_;
  }

 private:
  using Runner = FunctionRef<Ending(const Run&, const Key&)>;

  struct StopsObserver {
    AnyObserver& observer;
    ~StopsObserver() { observer.stopped(); }
  };

  /// The LPs cannot be copied: they run in windows under a promise, or on one worker.
  [[nodiscard]] bool lacks_time_warp() const { return policies().windows && !traits().speculates; }

  [[gnu::cold]] Kernel& make_kernel(std::size_t index) {
    const auto worker = static_cast<WorkerId>(layout().first() + index);
    kernels_[index] = algorithms_.make_kernel(
        {traits(), setting_of(worker), active_partition_.partition(), spec_, environment(),
         meters_[index / layout().threads], observer_->address()});
    if (layout().simulated) session_.network().link(worker).watch(&kernels_[index]->charged);
    return *kernels_[index];
  }

  void populate(Kernel& kernel, bool start) {
    for (std::size_t range = 0; range < spec_.ranges.size(); ++range) {
      active_partition_.partition().for_each_of(
          spec_.ranges[range], kernel.setting.worker, 1,
          [&](LpId id) { kernel.add_lp(spec_, range, id, start); });
    }
    kernel.router().flush_stage();
    kernel.router().ship_departing();
    kernel.pending().first();  // the calendar finds its width here, as part of the set-up
  }

  /// Collective. Makes the kernels that begin without LPs, and the director.
  [[gnu::cold]] void prepare_to_adapt() {
    session_.together([&] {
      for (auto index = active_partition_.most(); index < layout().local(); ++index)
        make_kernel(index);
    });
    const WindowRules rules = window_rules();
    BalanceLimits limits = balance_limits(rules);
    limits.may_suit_windows = [this] {
      return planner_.may_pay(kernels_[0]->sampler.survey(), active_in_all());
    };
    director_ = algorithms_.make_director(limits);
    planner_ = WindowPlanner(rules);
    if (lacks_time_warp() && limits.windows && plan_windows({}, active_in_all())) turn_windows_on();
  }

  [[gnu::cold]] void watch() {
    const double patience = options_.stuck_after > 0 ? options_.stuck_after : 5;
    if (options_.report_crashes) crash_reports_.reset(new CrashReports);
    if ((layout().workers > 1 || options_.stuck_after > 0) && !std::isinf(patience))
      watchdog_.reset(new Watchdog(kernels_, patience));
  }

  /// `by` is a deadline to use in place of the wall-clock limit, unless it is 0. A run may be
  /// `open` although it has an end, as one step of a run without.
  [[gnu::cold]] void run(Stamp end, double by, bool open) {
    build(true);
    observer_->starting(*this);
    const StopsObserver at_exit{*observer_};
    const Ending ending =
        run_with(prepare_run(end, by), open || end == never,
                 [&](const Run& phase, const Key& from) { return drive(phase, from); });
    Totals totals;
    session_.together([&] {
      outputs_.flush();
      std::uint64_t process_bytes = 0;
      for (std::size_t index = 0; index < kernels_.size(); ++index) {
        Totals each = close(index, ending);
        if (index % layout().threads != 0) each.counters.peak_bytes += process_bytes;
        process_bytes = each.counters.peak_bytes;
        each.counters.gvt_lag /= layout().workers;
        totals.merge(each);
      }
    });
    conclude(totals, ending);
    observer_->finished(*this);
  }

  /// Collective. Lets `runner(run, from)` do a run; in phases if background events must not keep
  /// it going.
  [[gnu::cold]] Ending run_with(const Run& run, bool open, Runner runner) {
    if (!open || !(state_.frontier < run.end) || algorithms_.run_in_phases == nullptr)
      return runner(run, state_.frontier);
    return_events();
    return algorithms_.run_in_phases(*this, run, [&](const Run& phase, const Key& from) {
      const Ending ending = runner(phase, from);
      return_events();
      return ending;
    });
  }

  [[gnu::cold]] Ending drive(const Run& run, const Key& from) {
    Ending ending{from};
    do {
      // First make a change that the previous run left pending.
      if (director_ &&
          (ending.is_pause || (after_start < from && (layout().ranks == 1 || policies().windows) &&
                               session_.any(director_->wants_to_pause()))))
        rearrange();
      ending = drive_segment(run, ending.frontier);
    } while (ending.is_pause);
    return ending;
  }

  [[gnu::cold]] Ending drive_segment(const Run& run, const Key& from) {
    const std::uint32_t active = active_partition_.active();
    RunSegment segment{run, active, {}, director_.get(), &outputs_, algorithms_.make_gvt};
    for (auto index = active; index < kernels_.size(); ++index)
      segment.dormant.merge(totals_of(kernels_[index]->counters));
    segment.dormant.worker = ~WorkerId{0};
    if (director_) director_->resume(kernels_[0]->setting.clock());
    const std::uint64_t before = committed_events();
    const bool is_alone = algorithms_.run_workers == nullptr ||
                          (runs_alone(policies()) && active_in_all() == 1 && !layout().simulated);
    const Ending ending = in_windows() ? drive_windows(segment, from)
                          : is_alone   ? drive_alone(segment, from)
                                       : drive_workers(segment, from);
    const std::uint64_t events = committed_events() - before;
    if (!in_windows() && active_in_all() == 1 && policies().in_key_order) lone_events_ += events;
    if (!director_) return ending;
    director_->suspend(kernels_[0]->setting.clock());
    events_by_active_[active] += events;
    if (events_by_active_[active] >= events_by_active_[usually_active_]) {
      usually_active_ = active;
      why_no_more_ = active < active_partition_.most() ? director_->reason() : too_few_cores;
    }
    return ending;
  }

  /// By this rank's workers. Call it between segments.
  [[nodiscard]] std::uint64_t committed_events() const {
    std::uint64_t events = 0;
    for (const auto& kernel : kernels_)
      events += kernel->counters.executed_events - kernel->counters.undone_events;
    return events;
  }

  /// Worker 0 has all LPs. Any other rank only waits.
  [[gnu::cold]] Ending drive_alone(const RunSegment& segment, const Key& from) {
    Ending ending;
    session_.together([&] {
      if (layout().rank != 0) return;
      Kernel& kernel = *kernels_[0];
      begin(0, segment.run, from);
      const Work before = work_of(kernel);
      ending = run_alone(kernel, segment);
      if (layout().simulated) session_.network().link(0).charge(work_of(kernel).since(before));
      end(0);
    });
    return layout().ranks > 1 ? session_.of_rank_0(ending) : ending;
  }

  [[gnu::cold]] Ending drive_windows(const RunSegment& segment, const Key& from) {
    // A worker that has begun implies that those before it have.
    if (!times_[segment.active - 1].has_begun)
      session_.on_each_worker([&](std::size_t index) { begin(index, segment.run, from); });
    const Ending ending = windows_->run(segment, from);
    for (std::size_t index = 0; index < segment.active; ++index) end(index);
    return ending;
  }

  Ending drive_workers(const RunSegment& segment, const Key& from) {
    for (Commons& each : commons_) each.arrived[0] = each.arrived[1] = 0;
    return algorithms_.run_workers(
        session_, kernels_, budgets_.data(), segment,
        [&](std::size_t index, bool done) { done ? end(index) : begin(index, segment.run, from); });
  }

  /// Collective. Carries out the plan of rank 0's director, as far as that is possible.
  [[gnu::cold]] void rearrange() {
    const double began = steady_seconds();
    Plan plan = session_.of_rank_0(director_->plan());
    Survey survey;
    for (const auto& kernel : kernels_) survey.merge(kernel->sampler.survey());
    if ((plan.learns || plan.active != active_partition_.active()) && !make_room_to_move())
      plan = {active_partition_.active(), false, in_windows()};
    plan.learns = plan.learns && algorithms_.repartition(session_, kernels_, active_partition_,
                                                         allowed_.crosses_ranks);
    for (const auto& kernel : kernels_) kernel->sampler.take();  // the next pause needs new ones
    const std::uint32_t workers = layout().ranks * plan.active;
    if (plan.in_windows || (lacks_time_warp() && workers > 1))
      plan.in_windows = policies().windows && plan_windows(survey, workers);
    const bool moves = plan.active != active_partition_.active() || (plan.learns && workers > 1);
    if (moves || !plan.in_windows) {
      return_events();
      windows_.reset();
    }
    if (moves) move_lps(plan.active);
    if (plan.in_windows && !in_windows()) turn_windows_on();
    // A simulated run must not depend on the speed of this machine.
    director_->carried_out(layout().simulated ? 1e-3 : steady_seconds() - began, plan);
  }

  /// Collective. Frees the checkpoints. Returns whether every rank then has room for two more
  /// copies of its LPs and events.
  bool make_room_to_move() {
    std::size_t used = 0;
    session_.together([&] {
      for (const auto& kernel : kernels_) {
        kernel->shed_checkpoints();
        used += kernel->usage().used();
      }
    });
    return !session_.any(used / (layout().local() / layout().threads) > memory_ / 3);
  }

  [[gnu::cold]] void move_lps(std::uint32_t active) {
    const PartitionMap before = active_partition_.set_active(active);
    algorithms_.migrate({session_, kernels_, before, active_partition_.partition(), algorithms_});
    session_.network().set_active(active);
    update_link_delays(traits().speculates);
    for (std::size_t index = 0; index < kernels_.size(); ++index) {
      kernels_[index]->setting.least_delay = least_delay_;
      const Usage usage = kernels_[index]->usage();
      budgets_[index].measure(usage.used(), usage.resident());
    }
  }

  [[nodiscard]] std::uint32_t active_in_all() const {
    return layout().ranks * active_partition_.active();
  }

  [[nodiscard]] bool in_windows() const { return windows_.get() != nullptr; }

  /// Collective. Plans windows for so many workers, and says whether they pay. `survey` is this
  /// rank's, and is needed only while windows are off.
  [[gnu::cold]] bool plan_windows(const Survey& survey, std::uint32_t workers) {
    if (!in_windows()) return planner_.begin(session_.combine(survey), workers);
    planner_.set_active(workers);
    return planner_.pays();
  }

  /// Collective.
  [[gnu::cold]] void turn_windows_on() {
    recovery_costs_.guessed();
    const WindowArguments given{session_,        kernels().first(active_partition_.active()),
                                budgets_.data(), active_partition_.partition(),
                                planner_,        recovery_costs_};
    session_.together([&] { windows_ = algorithms_.make_windows(given); });
  }

  /// Collective. Call before the LPs are made.
  void keep_to_one_worker() {
    one_worker_reason_ = text(algorithms_.uncopyable, no_lookahead);
    allowed_ = {};
    lay_out(true);
    update_link_delays(false, true);
  }

  /// These two enclose a worker's part of a segment.
  [[gnu::noinline]] void begin(std::size_t index, const Run& run, const Key& from) {
    Kernel& kernel = *kernels_[index];
    kernel.clocks.end = run.end;
    kernel.clocks.gvt = from.time;
    kernel.clocks.commit_bound = from;
    kernel.update_limit();
    if (std::exchange(times_[index].has_begun, true)) return;
    times_[index].ended = times_[index].began = kernel.setting.clock();
    kernel.started(run.end.time);
  }
  void end(std::size_t index) { times_[index].ended = kernels_[index]->setting.clock(); }

  /// At the end of a run: throws its error, or else returns the worker's totals.
  [[gnu::cold]] Totals close(std::size_t index, const Ending& ending) {
    Kernel& kernel = *kernels_[index];
    PendingEvents& pending = kernel.pending();
    if (const Halt* error = kernel.halts.error_at(ending.frontier))
      Session::raise(error->message, error->exception);
    kernel.halts.pass(ending.frontier);
    if (pending.may_hold_only_cancelled_timers()) pending.purge_timers();
    kernel.usage();
    return {kernel.counters, kernel.hold ? kernel.hold->offsets : Offsets{},
            pending.size() + kernel.halts.all().size() + (windows_ ? windows_->pending(index) : 0),
            kernel.clocks.latest_committed(), times_[index].ended - times_[index].began};
  }

  UniquePtr<AnyObserver> observer_;
  Vector<UniquePtr<Kernel>> kernels_;
  UniquePtr<Director> director_;  ///< null if the run never pauses
  WindowPlanner planner_;
  RecoveryCosts recovery_costs_;
  UniquePtr<Windows> windows_;  ///< null unless the run is going in windows
  UniquePtr<CrashReports> crash_reports_;
  UniquePtr<Watchdog> watchdog_;
};

}  // namespace warpkit::detail
