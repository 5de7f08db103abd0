// Runs a simulation in windows, leg by leg. Between legs, on the thread that started the run, it
// carries out the effects, adjusts the width, copies the state, and recovers from a spoilt window.
// All of it is collective, and every rank decides alike.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <warpkit/run/ordered_effects.hpp>
#include <warpkit/window/copy_schedule.hpp>
#include <warpkit/window/planner.hpp>
#include <warpkit/window/recovery.hpp>

namespace warpkit::detail {

/// What the ranks tell each other after a leg.
struct LegAccount {
  double seconds = 0;        ///< of the leg
  double copy_seconds = 0;   ///< before it
  std::int64_t pending = 0;  ///< events
  std::int64_t cancellations = 0;
  std::int64_t stragglers = 0;
  std::size_t memory = 0;  ///< the least budget of any process
  bool wants_pause = false;

  void merge(const LegAccount& other) {
    seconds = std::max(seconds, other.seconds);
    copy_seconds = std::max(copy_seconds, other.copy_seconds);
    pending += other.pending;
    cancellations += other.cancellations;
    stragglers += other.stragglers;
    memory = std::min(memory, other.memory);
    wants_pause = wants_pause || other.wants_pause;
  }
};

/// What the balance policy's director is told after a leg.
struct LegReview {
  Report all;  ///< the totals of all workers
  double now = 0;
  std::uint64_t windows = 0;
  bool is_unusual = false;  ///< its time says nothing about the legs to come
};

template <class Kernel>
class WindowDriver {
  using Time = typename Kernel::Model::Time;
  using Event = typename Kernel::Event;
  static constexpr bool can_guess = Kernel::Config::speculates;

 public:
  /// Is told of each leg, and says whether to pause the run.
  using Reviewer = FunctionRef<bool(const LegReview&)>;

  [[gnu::cold]] WindowDriver(Session& session, std::span<const std::unique_ptr<Kernel>> kernels,
                             std::span<Budget> budgets, const Atlas& atlas, Outputs& outputs,
                             WindowPlanner& planner, CopySchedule& schedule)
      : workers_(session, kernels, budgets, atlas),
        recovery_(workers_),
        outputs_(outputs),
        planner_(planner),
        schedule_(schedule) {}

  /// Also pauses if the planner finds that windows no longer pay.
  [[gnu::cold]] Ending run(const Run& run, Key from, const Report& dormant, Reviewer review) {
    std::optional<Key> cut;
    for (;;) {
      LegAccount account;
      if (!cut && !prepare(from, account)) return {from, StopReason::end_time, true};
      const double began = now();
      const Run part{cut.value_or(run.end), run.deadline, run.interrupt};
      const WindowOutcome outcome = workers_.run({.run = part,
                                                  .from = from,
                                                  .grid = grid_,
                                                  .lookahead = planner_.promise(),
                                                  .seconds = leg_seconds(),
                                                  .dormant = dormant},
                                                 recovery_);
      account.seconds = now() - began;
      for (std::size_t index = 0; index < workers_.size(); ++index)
        account.stragglers += workers_[index].executor.stragglers;
      Ending ending = outcome.ending;
      from = ending.frontier;
      if ((outcome.all.flags & has_output) != 0) carry_out_effects(from);
      if (outcome.cut) recover(from);
      if (!ending.is_pause) recovery_.note_end(from);
      count(account, outcome, review);
      const bool was_rerun = std::exchange(cut, outcome.cut).has_value();
      if (cut) {
        replan_after_cut(outcome, account.stragglers);
      } else if (!was_rerun) {
        planner_.review(
            {outcome.events, outcome.windows, account.seconds, outcome.all.least_delay});
      }
      if (cut && from < *cut) continue;  // the part before the cut ran correctly, and will again
      cut.reset();
      if (was_rerun && ending.reason == StopReason::end_time) {
        ending.is_pause = outcome.all.halt != from;
        if (!ending.is_pause) ending.reason = StopReason::requested;
      }
      clear_out(account, outcome, !ending.is_pause);
      if (!ending.is_pause || account.wants_pause || !planner_.pays()) return ending;
    }
  }

  /// The host has changed the state.
  void outdate_copy() { recovery_.outdate(); }

  /// Gives the pending events back to the kernels, until the next leg.
  [[gnu::cold]] void return_events() {
    recovery_.drop();
    workers_.return_events();
  }

  /// Those that a worker holds in place of its kernel.
  [[nodiscard]] std::size_t pending(std::size_t index) const {
    return index < workers_.size() ? workers_[index].queue.size() : 0;
  }

 private:
  [[nodiscard]] double now() { return workers_.kernel(0).setting.clock(); }

  /// Readies the grid, the blocks and the copy for the next leg. False if there is to be none.
  bool prepare(const Key& from, LegAccount& account) {
    if (planner_.width() != width_ || !grid_.covers(from.time)) {
      grid_ = Grid<Time>(from.time, width_ = planner_.width());
      recovery_.outdate();
    }
    workers_.divide(planner_.blocks_per_thread(most_home_blocks, workers_.distant_senders()));
    if constexpr (can_guess) {
      if (!planner_.guesses()) return recovery_.drop(), planner_.pays();
      if (!planner_.pays() || (recovery_.has_copy() && schedule_.seconds_until_copy() > 0))
        return planner_.pays();
      const double began = now();
      if (!recovery_.copy(grid_, from)) return planner_.stop_guessing(), prepare(from, account);
      account.copy_seconds = std::max(now() - began, 1e-6);
      overhead_ += account.copy_seconds;
    }
    return planner_.pays();
  }

  /// A leg of guessed windows also ends when the next copy is due.
  [[nodiscard]] double leg_seconds() const {
    const double left = schedule_.seconds_until_copy();
    return planner_.guesses() && left > 0 ? std::min(planner_.leg_seconds(), left)
                                          : planner_.leg_seconds();
  }

  /// Returns to the state at `start`, where the spoilt window began.
  void recover([[maybe_unused]] const Key& start) {
    if constexpr (can_guess) {
      const double began = now();
      recovery_.recover(grid_, start);
      overhead_ += now() - began;
    }
  }

  void replan_after_cut(const WindowOutcome& outcome, std::int64_t stragglers) {
    schedule_.failed(planner_.window_seconds());
    if (outcome.cut == outcome.ending.frontier) return planner_.narrow_sharply();
    if (tag_of(*outcome.cut) == halt_tag) return;
    const double delay = outcome.all.least_delay;
    // Two rare sends may meet in one window by chance, but hardly three.
    if (stragglers < 3 && planner_.is_outlier(delay) && schedule_.failures_are_rare()) return;
    planner_.narrow_to(delay);
    schedule_.corrected();
  }

  void carry_out_effects(const Key& frontier) {
    std::vector<Effect> effects;
    for (std::size_t index = 0; index < workers_.size(); ++index) {
      for (Effect& effect : committed_effects(workers_.kernel(index), frontier))
        effects.push_back(std::move(effect));
    }
    carry_out_on_all_ranks(workers_.session(), std::move(effects), outputs_);
  }

  /// Completes the account with all ranks, and tells the reviewer and the schedule.
  void count(LegAccount& account, const WindowOutcome& outcome, Reviewer review) {
    for (std::size_t index = 0; index < workers_.size(); ++index) {
      account.pending += static_cast<std::int64_t>(pending(index));
      account.cancellations += workers_[index].executor.cancellations;
    }
    const double workers = static_cast<double>(workers_.size() * workers_.session().layout().ranks);
    // Copies and replays are lost time for all workers.
    Report all = outcome.all;
    all.idle_nanoseconds += static_cast<std::uint64_t>(1e9 * overhead_ * workers);
    account.memory = workers_.kernel(0).setting.memory;
    const bool is_unusual =
        schedule_.is_settling() || (outcome.cut && !schedule_.expects_failures());
    account.wants_pause = review({all, now(), outcome.windows, is_unusual});
    account = workers_.session().combine(account);
    if (account.copy_seconds > 0) schedule_.copied(account.copy_seconds);
    schedule_.ran(account.seconds);
  }

  /// Purges the cancelled timers if they take much memory, or are all that is left after a run.
  void clear_out(const LegAccount& account, const WindowOutcome& outcome, bool is_last) {
    const bool is_over_budget = (outcome.all.flags & over_budget) != 0;
    const std::size_t tolerated = std::min(account.memory / 16, workers_.size() << 23U);
    const std::int64_t wasted = 2 * account.cancellations;
    const bool is_cluttered = 4 * wasted > 3 * account.pending &&
                              static_cast<std::size_t>(wasted) * sizeof(Event) > tolerated;
    if (!is_over_budget && !is_cluttered && !(is_last && wasted > 0 && wasted >= account.pending))
      return;
    workers_.session().together([&] {
      return_events();
      for (std::size_t index = 0; index < workers_.size(); ++index)
        purge_timers(workers_.kernel(index));
      if (is_over_budget && !can_guess) workers_.require_room();
    });
    // Time Warp can do with less memory, or else says that the model does not fit.
    if (is_over_budget && can_guess) planner_.give_up();
  }

  WindowWorkers<Kernel> workers_;
  std::conditional_t<can_guess, Recovery<Kernel>, NoRecovery> recovery_;
  Outputs& outputs_;
  WindowPlanner& planner_;
  CopySchedule& schedule_;
  Grid<Time> grid_;
  double width_ = 0;     ///< of the grid
  double overhead_ = 0;  ///< seconds in which no worker got further, though none was idle
};

}  // namespace warpkit::detail
