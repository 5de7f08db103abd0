// The worker: a state machine whose `step` never waits, so that threads, ranks and the simulated
// transport can all drive it. One is made for each segment of a run, around a kernel that lasts.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include <warpkit/worker/memory.hpp>
#include <warpkit/worker/pace.hpp>
#include <warpkit/worker/traffic.hpp>

namespace warpkit::detail {

class alignas(cache_line) Worker final : gvt::Port {
  using Activity = observe::Activity;

 public:
  [[gnu::cold]] Worker(Kernel& kernel, Link& link, Budget& budget, const RunSegment& segment)
      : kernel_(kernel),
        link_(link),
        segment_(segment),
        traffic_(kernel, link, segment, can_skip_log() && !alone_ ? kernel.setting.least_delay : 0),
        memory_(kernel, budget, link, segment.active) {
    kernel.clocks.safe_before = alone_ ? never : 0;
  }

  Step step() {
    enter(Activity::communication);
    if (ending_) return finish();
    if (!paused() && !kernel_.traits.lockstep) traffic_.receive();
    const std::size_t executed = paused() ? 0 : execute();
    stalled_ = executed == 0;
    keep_time(executed);
    enter(Activity::communication);
    traffic_.flush({now_, urgent_through(), stalled_});
    enter(Activity::gvt);
    const std::optional<Report> result = traffic_.gvt->poll(*this);
    // A worker without a log cannot return to an earlier report; but alone, its present one is
    // exact.
    if (result) advance(alone_ ? report() : *result);
    if (router_.outbox.has_letters()) traffic_.flush({now_, 0, stalled_});
    if (traffic_.moved() || !stalled_ || (result && keeps_polling())) return Step::busy;
    enter(Activity::idle);
    return Step::idle;
  }

  /// Valid once `step` has returned `done`.
  [[nodiscard]] const Ending& ending() const { return *ending_; }

 private:
  [[nodiscard]] bool can_skip_log() const {
    return kernel_.traits.speculates && kernel_.traits.can_skip_log;
  }

  void enter(Activity activity) { kernel_.enter(activity); }

  [[nodiscard]] bool paused() const { return traffic_.gvt->can_pause && traffic_.gvt->paused(); }

  /// A worker with nothing to do lets go of its core, though the others' rounds go on.
  [[nodiscard]] bool keeps_polling() const {
    return kernel_.setting.layout.simulated || kernel_.clocks.local_time >= previous_gvt_ ||
           ending_;
  }

  std::size_t execute() {
    enter(Activity::execution);
    std::size_t batch = memory_.allowance(pace_.batch(), traffic_.gvt->heap_bytes());
    // Without a log, the first events may still be travelling before the first result.
    if (router_.outbox.congested() || chase_.resting() ||
        (!kernel_.traits.speculates && !has_result_))
      batch = 0;
    std::size_t executed = 0;
    if (kernel_.traits.speculates && !kernel_.setting.options.speculate) {
      const Stamp safe = kernel_.clocks.safe_before;
      if (batch > 0 && safe > 0) executed = kernel_.run(safe - 1, batch);
    } else if (batch > 0) {
      executed = kernel_.sync->execute(batch);
    }
    // Whatever the policy and the budget say, the earliest event of all can run.
    const EventHeader* first =
        executed == 0 && awaits_horizon_ == 0 ? pending_.runnable(pending_.first()) : nullptr;
    if (first != nullptr && !(gvt_ < first->key)) executed = kernel_.run_earliest();
    kernel_.resolve_anti_events();
    router_.ship_departing();
    since_result_ += executed;
    return executed;
  }

  void keep_time(std::size_t executed) {
    const bool simulated = kernel_.setting.layout.simulated;
    const double waited = simulated ? charge() : 0;
    const double before = std::exchange(now_, link_.now());
    kernel_.counters.idle_seconds += !simulated && stalled_ ? now_ - before : waited;
    if (!stalled_ && !was_stalled_) pace_.took(executed, now_ - before);
    was_stalled_ = stalled_;
  }

  [[gnu::noinline]] double charge() {
    const Work all = work_of(kernel_);
    return link_.charge(all.since(std::exchange(charged_, all)));
  }

  /// An event is urgent if a worker as fast as this one would reach it within two steps: from
  /// here, or from the end of the lookahead, where the fastest worker may wait.
  Stamp urgent_through() {
    const TimeScale& scale = kernel_.setting.scale;
    const Stamp before = std::exchange(front_, kernel_.clocks.local_time);
    return scale.after(std::max(front_, lookahead_end_), 2 * scale.span(before, front_));
  }

  void advance(const Report& all) {
    const bool moved_on = gvt_ < all.earliest;
    gvt_ = std::max(gvt_, all.earliest);
    decide(all);
    awaits_horizon_ = moved_on && traffic_.horizon.promised() ? 2 : 0;
    lookahead_end_ =
        std::isinf(all.least_delay) ? 0 : kernel_.setting.scale.after(gvt_.time, all.least_delay);
    commit(all);
    count_round();
    if (ending_) {
      kernel_.roll_back_uncommitted();
    } else {
      memory_.relieve(all);
    }
    pending_.after_round(kernel_.clocks.gvt, pace_.event_seconds());
    tell_policies(progress_of(kernel_, all, previous_gvt_, now_));
  }

  /// Whether the segment is over, and else how far events may run for good.
  void decide(const Report& all) {
    if (kernel_.traits.speculates) {
      ending_ = closing_.decide(gvt_, all.flags, traffic_.horizon.safe_before());
      traffic_.horizon.advance(all, gvt_, ending_ ? 0 : closing_.limit().time);
      if (!alone_) kernel_.clocks.safe_before = traffic_.horizon.safe_before();
    } else {
      ending_ = closing_.decide(gvt_, all.flags, kernel_.sync->safe_before());
      kernel_.clocks.end = std::min(closing_.limit(), all.halt);
      kernel_.update_limit();
    }
  }

  /// Effects wait for GVT. Safe events do not, as far as none that is pending comes before them.
  void commit(const Report& all) {
    const Key frontier = ending_ ? ending_->frontier : gvt_;
    previous_gvt_ = std::exchange(kernel_.clocks.gvt, frontier.time);
    Key safe = std::min(Key::at(traffic_.horizon.safe_before()), kernel_.halts.earliest());
    if (const EventHeader* first = pending_.first()) safe = std::min(safe, first->key);
    kernel_.commit(frontier, std::max(frontier, safe), pace_.event_seconds());
    if ((all.flags & has_output) == 0) return;
    Effects effects;
    take_committed_effects(kernel_, frontier, effects);
    traffic_.collector.post(std::move(effects), frontier, (all.flags & has_output_for_rank_0) != 0,
                            router_.outbox);
  }

  void count_round() {
    Counters& counters = kernel_.counters;
    const double lag = kernel_.setting.scale.span(kernel_.clocks.gvt, kernel_.clocks.local_time);
    counters.gvt_lag += (lag - counters.gvt_lag) / static_cast<double>(++counters.gvt_rounds);
    pace_.review(counters.executed_events,
                 counters.undone_events + static_cast<std::uint64_t>(kernel_.overhead / 10));
    chase_.review(counters.executed_events, counters.undone_events);
    has_result_ = true;
    result_at_ = now_;
    since_result_ = 0;
  }

  void tell_policies(const Progress& progress) {
    if (progress.gvt != never) kernel_.sync->advance(progress);
    if (kernel_.hold) kernel_.hold->advance(progress, ending_.has_value());
    kernel_.advanced(progress);
    if (segment_.director != nullptr) {
      if (kernel_.setting.worker == 0) requests_ = segment_.director->review(progress.all, now_);
      kernel_.sampler.follow(progress.all.flags);
    } else if (kernel_.traits.migrates_while_running && !ending_) {
      enter(Activity::balancing);
      kernel_.balance(progress);
    }
  }

  [[gnu::cold]] Step finish() {
    const Step step = traffic_.drain(now_);
    if (step != Step::done) return step;
    pending_.drop_unmatched_tombstones(kernel_.traits.migrates_while_running);
    enter(Activity::idle);
    return step;
  }

  // gvt::Port

  [[nodiscard]] bool due() const override {
    if (stalled_ || kernel_.traits.lockstep) return stalled_;
    if (const std::uint32_t period = kernel_.setting.options.gvt_period; period != 0)
      return since_result_ >= period;
    if (traffic_.gvt->can_pause) return since_result_ >= 4096 || now_ - result_at_ >= 10e-3;
    return now_ > result_at_;
  }

  [[nodiscard]] bool stalled() const override { return stalled_; }

  Report report() override {
    Report mine = report_of(kernel_, traffic_.gvt->heap_bytes() + memory_.packet_bytes());
    const Key unsent = std::min(router_.earliest(), kernel_.earliest_suspended());
    mine.earliest = std::min(mine.earliest, unsent);
    mine.flags = segment_.run.alarms() | memory_.flags() | requests_ |
                 (kernel_.effects.empty() ? 0 : has_output) |
                 (kernel_.effects.any_for_rank_0() ? has_output_for_rank_0 : 0);
    mine.least_delay = router_.least_delay();
    traffic_.horizon.add_to(mine, unsent);
    awaits_horizon_ -= awaits_horizon_ > 0 ? 1 : 0;
    if (kernel_.setting.worker == kernel_.setting.layout.first()) mine.merge(segment_.dormant);
    return mine;
  }

  void receive() override { traffic_.receive(); }

  std::size_t flush() override {
    traffic_.flush({now_, never, true});
    return router_.outbox.size();
  }

  void reduce(const Tally& tally) override {
    ++kernel_.counters.reductions;
    link_.reduce(tally);
  }

  const Tally* reduced() override { return link_.reduced(); }
  void tell(WorkerId worker, Bytes bytes) override {
    router_.outbox.letter(worker, Topic::gvt).bytes.swap(bytes);
  }

  Kernel& kernel_;
  PendingEvents& pending_ = kernel_.pending();
  Router& router_ = kernel_.router();
  Link& link_;
  RunSegment segment_;
  bool alone_ = can_skip_log() && kernel_.setting.layout.ranks * segment_.active == 1;
  Traffic traffic_;
  MemoryGuard memory_;
  Closing closing_{segment_.run.end};
  Pace pace_{kernel_.setting.layout.workers == 1 ? 100e-6 : 4e-6};
  ChaseBreaker chase_;
  Key gvt_ = Key::at(kernel_.clocks.gvt);
  Stamp previous_gvt_ = 0;
  Stamp front_ = 0;
  Stamp lookahead_end_ = 0;
  std::optional<Ending> ending_;
  double now_ = link_.now();
  double result_at_ = now_;
  std::size_t since_result_ = 0;
  Work charged_ = work_of(kernel_);
  std::uint64_t requests_ = 0;  ///< of the balance policy's director
  bool stalled_ = false;
  bool was_stalled_ = false;
  bool has_result_ = false;
  unsigned awaits_horizon_ = 0;  ///< for so many reports more: it may lag a round behind GVT
};

}  // namespace warpkit::detail
