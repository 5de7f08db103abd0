// Runs a simulation in windows, segment by segment. Between segments, on the thread that started
// the run, it carries out the effects, adjusts the width, copies the state, and recovers from a
// spoilt window. All of it is collective, and every rank decides alike.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/segment.hpp>
#include <warpkit/runtime/ordered_effects.hpp>
#include <warpkit/window/planner.hpp>
#include <warpkit/window/recovery.hpp>

namespace warpkit::detail {

/// What the ranks tell each other after a segment.
struct SegmentAccount {
  double seconds = 0;        ///< of the segment
  double copy_seconds = 0;   ///< before it
  std::int64_t pending = 0;  ///< events
  std::int64_t cancellations = 0;
  std::int64_t stragglers = 0;
  std::size_t memory = 0;  ///< the least budget of any process
  bool wants_pause = false;

  void merge(const SegmentAccount& other) {
    seconds = std::max(seconds, other.seconds);
    copy_seconds = std::max(copy_seconds, other.copy_seconds);
    pending += other.pending;
    cancellations += other.cancellations;
    stragglers += other.stragglers;
    memory = std::min(memory, other.memory);
    wants_pause = wants_pause || other.wants_pause;
  }
};

template <class Event>
class WindowDriver final : public Windows {
 public:
  [[gnu::cold]] WindowDriver(const WindowArguments& given, MakeExecutor<Event> make_executor)
      : workers_(given, make_executor), planner_(given.planner), costs_(given.costs) {}

  [[gnu::cold]] Ending run(const RunSegment& enclosing, Key from) override {
    enclosing_ = &enclosing;
    while (prepare(from)) {
      FinishedSegment segment = run_segment(enclosing.run, from);
      if (const WindowOutcome& done = segment.outcome; !done.cut)
        planner_.review({done.events, done.windows, segment.account.seconds, done.all.least_delay});
      while (segment.outcome.cut && !segment.outcome.was_abandoned())
        segment = run_up_to_cut(segment.outcome);
      clear_out(segment);
      const Ending& ending = segment.outcome.ending;
      if (!ending.is_pause || segment.account.wants_pause) return ending;
      from = ending.frontier;
    }
    return {from, StopReason::end_time, true};
  }

  void outdate_copy() override { recovery_.outdate(); }

  [[gnu::cold]] void return_events() override {
    recovery_.drop();
    workers_.return_events();
  }

  [[nodiscard]] std::size_t pending(std::size_t index) const override {
    return index < workers_.size() ? workers_[index].queue.size() : 0;
  }

 private:
  struct FinishedSegment {
    WindowOutcome outcome;
    SegmentAccount account;
  };

  [[nodiscard]] double now() { return workers_.kernel(0).setting.clock(); }

  /// Readies the grid, the blocks and the copy for the next segment. False if there is to be none.
  [[gnu::cold]] bool prepare(const Key& from) {
    if (!planner_.pays()) return false;
    if (planner_.width() != width_ || !grid_.covers(from.time)) {
      grid_ = Grid(workers_.kernel(0).setting.scale, from.time, width_ = planner_.width());
      recovery_.outdate();
    }
    workers_.divide(planner_.blocks_per_thread(most_home_blocks, workers_.distant_senders()));
    if (!planner_.guesses()) return recovery_.drop(), true;
    if (recovery_.has_copy() && costs_.seconds_until_copy() > 0) return true;
    // Moving the events to a new grid is no part of a copy's cost.
    if (!recovery_.has_copy()) workers_.load(grid_, from.time);
    const double began = now();
    if (!recovery_.copy(from)) return planner_.stop_guessing(), prepare(from);
    costs_.copied();
    copy_seconds_ = std::max(now() - began, 1e-6);
    recovering_ += copy_seconds_;
    return true;
  }

  /// Runs windows until the workers pause, or one is spoilt. Afterwards the state and the output
  /// are those at the frontier of its ending.
  [[gnu::cold]] FinishedSegment run_segment(const Run& run, const Key& from) {
    const double began = now();
    const WindowOutcome outcome = workers_.run({.run = run,
                                                .from = from,
                                                .grid = grid_,
                                                .lookahead = planner_.promise(),
                                                .seconds = segment_seconds(),
                                                .dormant = enclosing_->dormant});
    SegmentAccount account{.seconds = now() - began,
                           .copy_seconds = std::exchange(copy_seconds_, 0)};
    // A replay resets the count of stragglers, so they are summed before the recovery.
    for (std::size_t index = 0; index < workers_.size(); ++index)
      account.stragglers += workers_[index].executor->stragglers;
    const Key& frontier = outcome.ending.frontier;
    if ((outcome.all.flags & has_output) != 0) carry_out_effects(frontier);
    if (outcome.cut) recover(frontier);
    if (!outcome.ending.is_pause) recovery_.note_end(frontier);
    count(account, outcome);
    if (outcome.cut) replan_after_cut(outcome, account.stragglers);
    return {outcome, account};
  }

  /// The events of a spoilt window that precede its cut ran correctly, and so will again.
  FinishedSegment run_up_to_cut(const WindowOutcome& spoilt) {
    const Run part{*spoilt.cut, enclosing_->run.deadline, enclosing_->run.interrupt};
    FinishedSegment segment = run_segment(part, spoilt.ending.frontier);
    Ending& ending = segment.outcome.ending;
    if (segment.outcome.cut || ending.reason != StopReason::end_time) return segment;
    // The cut is not the end of the run, unless it was a stop or an error.
    const bool halts = segment.outcome.all.halt == ending.frontier;
    ending = {ending.frontier, halts ? StopReason::requested : StopReason::end_time, !halts};
    return segment;
  }

  /// A segment of guessed windows also ends when the next copy is due.
  [[nodiscard]] double segment_seconds() const {
    const double left = costs_.seconds_until_copy();
    return planner_.guesses() && left > 0 ? std::min(planner_.segment_seconds(), left)
                                          : planner_.segment_seconds();
  }

  /// Returns to the state at `start`, where the spoilt window began.
  void recover(const Key& start) {
    const double began = now();
    recovery_.recover(grid_, start);
    recovering_ += now() - began;
  }

  [[gnu::cold]] void replan_after_cut(const WindowOutcome& outcome, std::int64_t stragglers) {
    costs_.failed(planner_.window_seconds());
    if (outcome.was_abandoned()) return planner_.narrow_sharply();
    if (tag_of(*outcome.cut) == halt_tag) return;
    const double delay = outcome.all.least_delay;
    // Two rare sends may meet in one window by chance, but hardly three.
    if (stragglers < 3 && planner_.is_outlier(delay) && costs_.failures_are_rare()) return;
    planner_.narrow_to(delay);
    costs_.corrected();
  }

  [[gnu::cold]] void carry_out_effects(const Key& frontier) {
    Effects effects;
    for (std::size_t index = 0; index < workers_.size(); ++index)
      take_committed_effects(workers_.kernel(index), frontier, effects);
    carry_out_on_all_ranks(workers_.session(), effects, *enclosing_->outputs);
  }

  /// Combines the account over all ranks. Gives it to the director and to `costs_`.
  [[gnu::cold]] void count(SegmentAccount& account, const WindowOutcome& outcome) {
    for (std::size_t index = 0; index < workers_.size(); ++index) {
      account.pending += static_cast<std::int64_t>(pending(index));
      account.cancellations += workers_[index].executor->cancellations;
    }
    account.memory = workers_.kernel(0).setting.memory;
    const double spent = std::exchange(recovering_, 0);
    // Before any failure is expected, copies are far apart and a replay is long.
    const bool is_unusual =
        (spent > 0 && costs_.is_settling()) || (outcome.cut && !costs_.expects_failures());
    // Where copies are rare, the director would take the time of one for a steady cost.
    const double recovering = costs_.is_costly() ? spent : 0;
    // The director estimates the time of a change of mode from the memory in use. The copy of the
    // state is dropped in such a change and not moved, so it is left out.
    Report all = outcome.all;
    for (std::size_t index = 0; index < workers_.size(); ++index)
      all.used_bytes -= std::min<std::uint64_t>(all.used_bytes, workers_[index].copy.bytes());
    enclosing_->director->ran_windows(outcome.windows, recovering, is_unusual);
    account.wants_pause = workers_.session().layout().rank == 0 &&
                          enclosing_->director->review(all, now()) == wants_pause;
    account = workers_.session().combine(account);
    if (account.copy_seconds > 0) costs_.set_copy_seconds(account.copy_seconds);
    costs_.ran(account.seconds);
  }

  /// Purges the cancelled timers if they take much memory, or are all that is left after a run.
  [[gnu::cold]] void clear_out(const FinishedSegment& segment) {
    const SegmentAccount& account = segment.account;
    const bool is_last = !segment.outcome.ending.is_pause;
    const bool is_over_budget = (segment.outcome.all.flags & over_budget) != 0;
    const std::size_t tolerated = std::min(account.memory / 16, workers_.size() << 23U);
    const std::int64_t wasted = 2 * account.cancellations;
    const bool should_purge_timers = 4 * wasted > 3 * account.pending &&
                                     static_cast<std::size_t>(wasted) * sizeof(Event) > tolerated;
    if (!is_over_budget && !should_purge_timers &&
        !(is_last && wasted > 0 && wasted >= account.pending))
      return;
    const bool can_guess = workers_.kernel(0).traits.speculates;
    workers_.session().together([&] {
      return_events();
      for (std::size_t index = 0; index < workers_.size(); ++index)
        workers_.kernel(index).pending().purge_timers();
      if (is_over_budget && !can_guess) workers_.require_room();
    });
    // Time Warp can do with less memory, or else says that the model does not fit.
    if (is_over_budget && can_guess) planner_.give_up();
  }

  WindowWorkers<Event> workers_;
  Recovery<Event> recovery_{workers_};
  WindowPlanner& planner_;
  RecoveryCosts& costs_;
  /// What the engine asked `run` for. It is carried out as a series of WindowSegments.
  const RunSegment* enclosing_ = nullptr;
  Grid grid_;
  double width_ = 0;         ///< of the grid
  double copy_seconds_ = 0;  ///< how long the last copy took, until a segment reports it
  double recovering_ = 0;    ///< seconds, since the last review
};

template <class Event>
UniquePtr<Windows> make_windows(const WindowArguments& given, MakeExecutor<Event> make) {
  return UniquePtr<Windows>(new WindowDriver<Event>(given, make));
}

}  // namespace warpkit::detail
