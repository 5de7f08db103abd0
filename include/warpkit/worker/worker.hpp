// The worker: a state machine whose `step` never waits, so that threads, ranks and the simulated
// transport can all drive it. One is made for each run.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <warpkit/run/budget.hpp>
#include <warpkit/worker/chase.hpp>
#include <warpkit/worker/desk.hpp>
#include <warpkit/worker/pace.hpp>
#include <warpkit/worker/traffic.hpp>

namespace warpkit::detail {

template <class Site>
class alignas(cache_line) Worker final : gvt::Port {
  using Config = typename Site::Config;
  using Activity = observe::Activity;

 public:
  [[gnu::cold]] Worker(Site& site, Link& link, Budget& budget, Outputs& outputs, const Run& run)
      : site_(site),
        link_(link),
        budget_(budget),
        run_(run),
        desk_(site),
        traffic_(site, link, outputs),
        pace_(site.setting.layout.workers == 1 ? 100e-6 : 4e-6),
        now_(link.now()),
        result_at_(now_) {}

  Step step() {
    if (ending_) return drain();
    enter(Activity::communication);
    if (!paused() && !Lockstep<typename Config::Sync>) traffic_.receive();
    const std::size_t executed = paused() ? 0 : execute();
    stalled_ = executed == 0;
    keep_time(executed);
    enter(Activity::communication);
    traffic_.flush({now_, urgent_through(), stalled_});
    enter(Activity::gvt);
    const std::optional<Report> result = traffic_.gvt.poll(*this);
    // A lone worker without a log cannot return to an earlier report; but its present one is exact.
    if (result) advance(Config::speculates && !site_.logging() ? report() : *result);
    if (site_.outbox.has_letters()) traffic_.flush({now_, 0, stalled_});
    if (traffic_.moved() || !stalled_ || result) return Step::busy;
    enter(Activity::idle);
    return Step::idle;
  }

  /// Valid once `step` has returned `done`.
  [[nodiscard]] const Ending& ending() const { return *ending_; }

 private:
  static constexpr bool can_pause = requires(const typename Config::Gvt& policy) {
    policy.paused();
  };

  void enter([[maybe_unused]] Activity activity) {
    WARPKIT_DETAIL_HOOK(site_.probe.enter(activity));
  }

  [[nodiscard]] bool paused() const {
    if constexpr (can_pause) return traffic_.gvt.paused();
    return false;
  }

  std::size_t execute() {
    enter(Activity::execution);
    std::size_t executed = 0;
    if (const std::size_t batch = allowance(); batch > 0)
      executed = site_.sync.execute(desk_, batch);
    // Whatever the policy and the budget say, the earliest event of all can run.
    const EventHeader* first = executed == 0 ? desk_.next() : nullptr;
    if (first != nullptr && !(gvt_ < first->key)) executed = desk_.run_earliest();
    ship_departing(site_);
    since_result_ += executed;
    return executed;
  }

  [[nodiscard]] Usage memory() { return site_.usage(heap_bytes_of(traffic_.gvt)); }

  std::size_t allowance() {
    const Usage usage = memory();
    const std::uint64_t pressure =
        (own_pressure_ = budget_.measure(usage.used(), usage.resident())) | pressure_;
    if (site_.outbox.congested() || (pressure & over_budget) != 0 || chase_.resting()) return 0;
    if (!Config::speculates && !has_result_) return 0;  // the first events may still be travelling
    if (pressure == 0) return pace_.batch();
    const bool has_room = site_.logging() ? site_.uncommitted_bytes() < budget_.share() : is_last_;
    return has_room ? std::min<std::size_t>(pace_.batch(), 64) : 0;
  }

  void keep_time(std::size_t executed) {
    if (site_.setting.layout.simulated) {
      link_.charge({executed, site_.counters.undone_events -
                                  std::exchange(undone_, site_.counters.undone_events)});
    }
    const double before = std::exchange(now_, link_.now());
    if (stalled_) {
      site_.counters.idle_seconds += now_ - before;
    } else if (!std::exchange(was_stalled_, false)) {
      pace_.took(executed, now_ - before);
    }
    was_stalled_ = stalled_;
  }

  /// An event is urgent if a worker as fast as this one would reach it within two steps.
  Stamp urgent_through() {
    const Stamp before = std::exchange(front_, site_.front);
    return site_.setting.scale.after(front_, 2 * site_.setting.scale.span(before, front_));
  }

  void advance(const Report& all) {
    gvt_ = std::max(gvt_, all.earliest);
    ending_ = decide(all);
    const Key frontier = ending_ ? ending_->frontier : gvt_;
    const Stamp previous = std::exchange(site_.gvt, frontier.time);
    commit_before(site_, frontier);
    if ((all.flags & has_output) != 0)
      traffic_.collector.post(committed_effects(site_, frontier), site_.outbox);
    count_round(all);
    if (ending_) {
      settle_at(frontier);
    } else {
      relieve_memory(all);
    }
    desk_.recall();
    const Progress progress = progress_of(site_, all, previous, now_);
    if (site_.gvt != never) site_.sync.advance(progress);
    release_held(site_, ending_ ? never : site_.hold.horizon(progress));
    WARPKIT_DETAIL_HOOK(site_.probe.advanced(progress));
    if constexpr (Config::moves) {
      if (ending_) return;
      enter(Activity::balancing);
      Mover<Site> mover(site_);
      site_.balancer.advance(progress, mover);
      mover.dispatch(gvt_);
    }
  }

  /// Leaves nothing uncommitted.
  [[gnu::cold]] void settle_at(const Key& frontier) {
    take_back(site_, frontier);
    commit_before(site_, frontier);
  }

  std::optional<Ending> decide(const Report& all) {
    if constexpr (Config::speculates) {
      return ending_at(gvt_, run_.end, all.flags);
    } else {
      // What was executed cannot be taken back: a run that must stop first finishes its window.
      if (signals_ == 0 && (all.flags & (out_of_time | was_interrupted)) != 0) {
        signals_ = all.flags;
        cut_ = Key::at(site_.sync.safe_before());
      }
      site_.end = std::min({run_.end, all.halt, cut_});
      site_.set_limit();
      return ending_at(gvt_, run_.end, gvt_ < cut_ ? 0 : signals_);
    }
  }

  void count_round(const Report& all) {
    Counters& counters = site_.counters;
    const double lag = site_.setting.scale.span(site_.gvt, site_.front);
    counters.gvt_lag += (lag - counters.gvt_lag) / static_cast<double>(++counters.gvt_rounds);
    pace_.review(counters.executed_events, counters.undone_events);
    chase_.review(counters.executed_events, counters.undone_events);
    has_result_ = true;
    is_last_ = all.worker == site_.setting.worker;
    result_at_ = now_;
    since_result_ = 0;
  }

  void relieve_memory(const Report& all) {
    pressure_ = all.flags & (near_budget | over_budget);
    const bool over = (pressure_ & over_budget) != 0;
    // The worker that all wait for must not wait for its own speculation to commit.
    if (over || (pressure_ != 0 && is_last_ && site_.uncommitted_bytes() >= budget_.share()))
      settle_at(gvt_);
    if (over) shed_checkpoints(site_);
    if constexpr (Config::speculates) {
      const std::size_t tolerated =
          over ? site_.pending.size() / 64 : site_.pending.size() / 2 + 1024;
      const bool sweep = site_.tombstones.size() > orphans_ + tolerated;
      if (sweep) sweep_cancelled(site_);
      if (sweep || site_.tombstones.size() < orphans_) orphans_ = site_.tombstones.size();
    }
    budget_.judge();
  }

  /// After the last result: repeats the count of gvt::Blocking until the network is empty.
  [[gnu::cold]] Step drain() {
    enter(Activity::communication);
    if (draining_) {
      traffic_.flush({now_, never, true});
      const Tally* result = link_.reduced();
      if (result == nullptr) return traffic_.moved() ? Step::busy : Step::idle;
      if (result->sums[0] == 0) {
        site_.unpark();
        enter(Activity::idle);
        return Step::done;
      }
    }
    traffic_.receive();
    traffic_.flush({now_, never, true});
    link_.reduce({.report = {}, .sums = {traffic_.balance()}});
    draining_ = true;
    return Step::busy;
  }

  // gvt::Port

  [[nodiscard]] bool due() const override {
    if (stalled_ || Lockstep<typename Config::Sync>) return stalled_;
    if (const std::uint32_t period = site_.setting.options.gvt_period; period != 0)
      return since_result_ >= period;
    if (can_pause) return since_result_ >= 4096 || now_ - result_at_ >= 10e-3;
    return now_ > result_at_;
  }

  [[nodiscard]] bool stalled() const override { return stalled_; }

  Report report() override {
    Report mine = report_of(site_);
    mine.earliest = std::min(mine.earliest, site_.outbox.earliest());
    if constexpr (Config::holds) {
      if (!site_.held.empty()) mine.earliest = std::min(mine.earliest, site_.held.first()->key);
    }
    mine.flags = run_.signals() | own_pressure_ | (site_.effects.empty() ? 0 : has_output);
    mine.used_bytes = memory().used();
    return mine;
  }

  void receive() override { traffic_.receive(); }

  std::size_t flush() override {
    traffic_.flush({now_, never, true});
    return site_.outbox.size();
  }

  void reduce(const Tally& tally) override {
    ++site_.counters.reductions;
    link_.reduce(tally);
  }

  const Tally* reduced() override { return link_.reduced(); }
  void tell(WorkerId worker, Bytes bytes) override {
    site_.outbox.letter(worker, Topic::gvt).bytes.swap(bytes);
  }

  Site& site_;
  Link& link_;
  Budget& budget_;
  Run run_;
  Desk<Site> desk_;
  Traffic<Site> traffic_;
  Pace pace_;
  ChaseBreaker chase_;
  Key gvt_ = Key::at(site_.gvt);
  std::optional<Ending> ending_;
  double now_;
  double result_at_;
  std::size_t since_result_ = 0;
  std::uint64_t undone_ = site_.counters.undone_events;
  std::uint64_t pressure_ = 0;      ///< in any process, at the last result
  std::uint64_t own_pressure_ = 0;  ///< in this one, now
  std::uint64_t signals_ = 0;
  Key cut_ = last_key;
  std::size_t orphans_ = 0;  ///< tombstones whose events had not arrived at the last sweep
  Stamp front_ = 0;
  bool stalled_ = false;
  bool was_stalled_ = false;
  bool has_result_ = false;
  bool is_last_ = true;  ///< this worker held GVT back
  bool draining_ = false;
};

}  // namespace warpkit::detail
