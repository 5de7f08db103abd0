// A worker that runs in windows: a state machine whose `step` never waits. For each window it
//   1. publishes the events that it holds for the window, sorted by block;
//   2. meets the process's other threads at a barrier;
//   3. claims and executes blocks until none is left;
//   4. joins a reduction over all workers, which says whether the window stands and what is next.
// The next window nearly always begins where the last one ended. So in a single process it is
// published before the reduction, which then serves as the barrier too.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/segment.hpp>
#include <warpkit/transport/threads/thread_pool.hpp>
#include <warpkit/window/exchange.hpp>
#include <warpkit/window/lp_order.hpp>
#include <warpkit/window/segment.hpp>
#include <warpkit/window/state_copy.hpp>
#include <warpkit/window/team.hpp>

namespace warpkit::detail {

template <class Event>
class alignas(unshared) WindowWorker {
  using Activity = observe::Activity;

 public:
  [[gnu::cold]] WindowWorker(Kernel& kernel, Link& link, Budget& budget, Team<Event>& team,
                             const LpIndex& index, LpRange own, MakeExecutor<Event> make_executor)
      : queue(kernel.arena, buckets_for(kernel.setting)),
        executor(make_executor({kernel, queue, index, team.lps(), own})),
        copy(queue, *executor, kernel.payloads()),
        kernel_(kernel),
        link_(link),
        limits_(kernel, link, budget),
        team_(team) {}

  /// Takes the kernel's pending events over, and puts all on the grid. None precedes `from`.
  [[gnu::cold]] void load(const Grid& grid, Stamp from) {
    const auto push = [&](const Event& event) { queue.push(event); };
    if (grid != queue.grid() || queue.has_passed(from)) queue.reset(grid, from, push);
    start_ = Key::at(from);
    kernel_.pending().drain([&](const EventHeader& event) {
      executor->cancellations += event.kind() == cancel_tag ? 1 : 0;
      executor->accept(static_cast<const Event&>(event));
    });
  }

  /// Hands all events to `take`.
  [[gnu::cold]] void unload(FunctionRef<void(const Event&)> take) {
    queue.reset(queue.grid(), start_.time, take);
    executor->cancellations = 0;
  }

  /// Replaces the copy of the state. False if it would take more than `room` bytes.
  [[gnu::cold]] bool take_copy(std::size_t room) {
    const bool fits = copy.take(room);
    link_.charge({.logged = queue.size(), .copied_bytes = copy.bytes()});
    return fits;
  }

  /// Destroys all events, and goes back to the copy, which was taken at the time `from`.
  [[gnu::cold]] void restore_copy(Stamp from) {
    start_ = Key::at(from);
    unload([&](const Event& event) { payloads_.free(event); });
    copy.restore();
    queue.for_each(
        [&](const Event& event) { executor->cancellations += event.kind() == cancel_tag ? 1 : 0; });
    link_.charge({.logged = queue.size(), .copied_bytes = copy.bytes()});
  }

  [[nodiscard]] bool is_running() const { return phase_ != Phase::resting; }

  [[gnu::cold]] void begin(const WindowSegment& segment) {
    load(segment.grid, segment.from.time);
    segment_ = segment;
    outcome_ = {};
    start_ = bound_ = segment.from;
    limit_ = segment.run.end;
    is_last_ = has_window_ = false;
    remote_before_ = kernel_.counters.remote_events;
    limits_.begin(segment.run, segment.seconds, queue.size());
    order_.fit(team_.blocks().width());
    executor->begin_segment(segment.replays, segment.lookahead == 0);
    executor->begin_window(segment.from, segment.from);
    exchange_.begin(segment.from < after_start);
    check_limits();
    end_window();
  }

  Step step() {
    switch (phase_) {
      case Phase::executing:
        return execute();
      case Phase::reporting:
        return report() ? Step::busy : Step::idle;
      case Phase::reducing:
        return await_reduction();
      case Phase::receiving:
        return exchange_.is_complete() ? decide() : Step::idle;
      case Phase::meeting:
        if (link_.reduced() == nullptr) return Step::idle;
        return begin_window();
      case Phase::resting:
        break;
    }
    return Step::done;
  }

  /// Valid once `step` has returned `done`.
  [[nodiscard]] const WindowOutcome& outcome() const { return outcome_; }

  /// This worker's events of the last window.
  [[nodiscard]] std::span<const Event> executed() const {
    return batches_[executed_round_ % 2].events();
  }

  /// Memory outside the kernel's pools and the copy.
  [[nodiscard]] std::size_t bytes() const {
    return queue.extra_bytes() + order_.bytes() + batches_[0].bytes() + batches_[1].bytes() +
           team_.bytes_per_thread();
  }

  WindowQueue<Event> queue;
  UniquePtr<WindowExecutor<Event>> executor;
  StateCopy<Event> copy;

 private:
  enum class Phase { resting, executing, reporting, reducing, receiving, meeting };

  /// A bucket with a single event takes a whole chunk.
  static std::size_t buckets_for(const Setting& setting) {
    return std::bit_floor(std::clamp<std::size_t>(
        setting.memory / 8 / setting.layout.threads / chunk_bytes, 64, 2048));
  }

  void enter(Activity activity) {
    if (!segment_.replays) kernel_.enter(activity);
  }

  /// Whether the promised lookahead is lost in rounding at this time.
  [[nodiscard]] bool has_no_width(Stamp time) const {
    return segment_.lookahead > 0 && kernel_.setting.scale.after(time, segment_.lookahead) <= time;
  }

  /// The end of the window that begins at `start`. Without a width, it holds that one event.
  [[nodiscard]] Key bound_for(const Key& start) const {
    if (has_no_width(start.time)) [[unlikely]]
      return std::min(limit_, just_after(start));
    Stamp end = segment_.grid.end_of(start.time);
    if (segment_.lookahead > 0)
      end = std::min(end, kernel_.setting.scale.after(start.time, segment_.lookahead));
    return std::min(limit_, Key::at(end));
  }

  void publish(const Key& start, const Key& bound) {
    Batch<Event>& batch = batches_[++round_ % 2];
    batch.fill(queue.take(start.time, bound), queue.pool(), team_.blocks());
    const std::size_t listed = team_.publish(thread_, round_, batch);
    published_ = bound;
    kernel_.current_event.clear();
    if (simulated()) {
      link_.charge({.logged = batch.events().size(),
                    .copied_bytes = batch.events().size_bytes(),
                    .line_transfers = listed});
    }
  }

  /// Returns the published events to the queue, since their window will not run as it was planned.
  void withdraw() {
    if (!std::exchange(published_, std::nullopt)) return;
    team_.discard(thread_, round_);
    queue.push_numbered(batches_[round_ % 2].events());
  }

  [[nodiscard]] bool simulated() const { return kernel_.setting.layout.simulated; }

  Step begin_window() {
    stop_waiting();
    enter(Activity::execution);
    published_.reset();
    executed_round_ = round_;
    has_window_ = true;
    cursor_ = {};
    kept_ = executor->totals;
    executor->begin_window(start_, bound_);
    order_.begin_window(start_.time, executor->through());
    exchange_.begin(false);
    phase_ = Phase::executing;
    if (team_.threads() > 1) team_.prefetch_events(thread_, round_);
    return execute();
  }

  /// Other workers get their turn between blocks if they are simulated, or wait for packets.
  Step execute() {
    while (const auto block = team_.claim(thread_, round_, cursor_)) {
      if (!execute_block(*block)) continue;
      if (exchange_.is_needed()) exchange_.send(false);
      if (exchange_.is_needed() || simulated()) return Step::busy;
    }
    end_window();
    return Step::busy;
  }

  /// False if it has no events.
  bool execute_block(std::uint32_t block) {
    const std::span<const Event> own = batches_[round_ % 2].events();
    std::size_t count = 0;
    std::size_t foreign = 0;
    std::size_t foreign_slices = 0;
    slices_.clear();
    team_.collect(block, round_, [&](std::span<const Event> events) {
      slices_.push_back(events);
      count += events.size();
      const bool is_own = std::less_equal<>()(own.data(), events.data()) &&
                          std::less<>()(events.data(), own.data() + own.size());
      foreign += is_own ? 0 : events.size();
      foreign_slices += is_own ? 0 : 1;
    });
    if (count == 0) return false;
    const std::uint64_t before = executor->totals.events;
    executor->run(order_.sort<Event>(slices_, count, team_.blocks().first_of(block)));
    if (simulated()) {
      link_.charge({.executed = executor->totals.events - before,
                    .pending = count,
                    .shared_bytes = foreign * sizeof(Event),
                    .line_transfers = 1 + foreign_slices});
    }
    return true;
  }

  void end_window() {
    enter(Activity::communication);
    executor->flush_stage();
    if (has_window_) {
      const std::uint64_t events = executor->totals.events - kept_.events;
      (segment_.replays ? kernel_.counters.replayed_events : kernel_.counters.executed_events) +=
          events;
    }
    if (!exchange_.is_needed() && !is_last_ && bound_ < limit_ && !has_no_width(bound_.time))
      publish(bound_, bound_for(bound_));
    phase_ = Phase::reporting;
    report();
  }

  /// No pending event of this worker's is earlier. It is exact where windows have no width.
  [[nodiscard]] Key earliest() const {
    // The key of a stop would end the run, though that stop may have ended the last one.
    const Key done = tag_of(bound_) == halt_tag ? just_after(bound_) : bound_;
    if (published_ && !batches_[round_ % 2].events().empty()) return done;
    const Key bound = std::max(done, std::min(Key::at(queue.lower_bound()), exchange_.earliest()));
    if (bound.time == never || !has_no_width(bound.time)) return bound;
    return std::min(queue.earliest(), exchange_.earliest());
  }

  bool report() {
    if (exchange_.is_needed() && !exchange_.count(tally_.sums)) return false;
    if (!exchange_.is_needed()) tally_.sums.clear();
    Report& mine = tally_.report = totals_of(kernel_.counters);
    mine.halt = std::min(executor->cut(), segment_.replays ? last_key : kernel_.halts.earliest());
    mine.earliest = std::min(earliest(), mine.halt);
    mine.worker = kernel_.setting.worker;
    mine.idle_nanoseconds -= std::min(mine.idle_nanoseconds, waits_.stalled_nanoseconds());
    mine.flags = limits_.flags() | (kernel_.effects.empty() ? 0 : has_output);
    mine.used_bytes = limits_.used_bytes();
    mine.least_delay = executor->least_delay;
    if (kernel_.setting.worker == kernel_.setting.layout.first()) mine.merge(segment_.dormant);
    reduce(Phase::reducing);
    // While the others arrive. The next report tells them.
    if (has_window_) check_limits();
    return true;
  }

  void reduce(Phase next) {
    ++kernel_.counters.reductions;
    link_.reduce(tally_);
    phase_ = next;
  }

  void check_limits() {
    waits_.arrive(link_.now(), has_window_);
    limits_.check(waits_.arrived(), queue.size(), [&] { return bytes() + copy.bytes(); });
  }

  void stop_waiting() {
    if (std::exchange(is_waiting_, false))
      kernel_.counters.idle_seconds += waits_.leave(link_.now());
  }

  /// A few polls in a row see the result sooner than one in each step, and put off the yield that
  /// follows many idle steps.
  const Tally* poll_reduction() {
    const bool may_spin = is_waiting_ && published_ && !simulated() &&
                          team_.threads() <= kernel_.setting.layout.cores;
    for (int polls = may_spin ? 16 : 1;; Backoff::pause()) {
      if (published_) team_.prefetch_offsets(thread_, round_);
      const Tally* result = link_.reduced();
      if (result != nullptr || --polls == 0) return result;
    }
  }

  Step await_reduction() {
    const Tally* result = poll_reduction();
    if (result == nullptr) {
      if (exchange_.is_needed()) exchange_.poll();
      if (!std::exchange(is_waiting_, true)) enter(Activity::idle);
      return Step::idle;
    }
    if (exchange_.is_needed() && !exchange_.conclude(result->sums)) {
      phase_ = Phase::reporting;
      return Step::busy;
    }
    all_ = &result->report;
    phase_ = Phase::receiving;
    return !exchange_.is_needed() || exchange_.is_complete() ? decide() : Step::busy;
  }

  /// Every worker decides alike, from the result of the reduction.
  Step decide() {
    const Report& all = *all_;
    enter(Activity::gvt);
    if (has_window_ && !settle_window(all)) return finish({start_, StopReason::end_time, true});
    executed_by_all_ = all.executed_events;
    const Key& next = all.earliest;
    // Interrupts and the wall limit wait for the first window, so that every run makes progress.
    const auto alarms = has_window_ ? all.flags & (out_of_time | was_interrupted) : 0;
    const auto ending = ending_at(next, segment_.run.end, alarms | (is_last_ ? wants_pause : 0));
    tell_probe(all, ending ? ending->frontier : next);
    if (ending) return finish(*ending);
    // A pause comes one window later, so that no batch is published in vain.
    is_last_ = (all.flags & wants_pause) != 0;
    limit_ = std::min(segment_.run.end, all.halt);
    start_ = next;
    if (published_ && next < *published_ && !(limit_ < *published_)) {
      bound_ = *published_;
      return begin_window();
    }
    bound_ = bound_for(next);
    enter(Activity::communication);
    withdraw();
    publish(start_, bound_);
    if (!segment_.has_teams) return begin_window();
    tally_.sums.clear();
    reduce(Phase::meeting);
    return Step::busy;
  }

  /// Commits the window, or returns false if it is spoilt. Under a promise only an error can cut a
  /// window short, and ends the run.
  bool settle_window(const Report& all) {
    if (payloads_.any()) payloads_.free_all(executed().data(), executed().size());
    if (all.halt < bound_ && segment_.lookahead == 0) [[unlikely]]
      return undo_window(all.halt), false;
    executor->settle(all.halt);
    if (!segment_.replays) {
      const std::uint64_t events = executor->totals.events - kept_.events;
      kernel_.counters.window_events += events;
      if (segment_.lookahead > 0) kernel_.counters.safe_events += events;
    }
    outcome_.events += all.executed_events - executed_by_all_;
    outcome_.windows += all.executed_events > executed_by_all_ ? 1 : 0;
    return true;
  }

  [[gnu::cold]] void undo_window(const Key& cut) {
    outcome_.cut = cut;
    const std::uint64_t events = std::exchange(executor->totals, kept_).events - kept_.events;
    if (segment_.replays) return;
    enter(Activity::rollback);
    executor->settle(start_);
    kernel_.effects.undo_from(start_);
    kernel_.halts.undo_from(start_);
    kernel_.counters.undone_events += events;
    kernel_.counters.spoilt_windows += kernel_.setting.worker == 0 ? 1 : 0;
    if (events == 0) return;
    ++kernel_.counters.rollbacks;
    executor->rolled_back(cut, events);
  }

  void tell_probe(const Report& all, const Key& frontier) {
    if (segment_.replays) return;
    ++kernel_.counters.gvt_rounds;
    const Stamp previous = std::exchange(kernel_.clocks.gvt, frontier.time);
    kernel_.advanced({all, frontier.time, previous, executor->totals.latest.time, frontier.time, 0,
                      waits_.arrived(), kernel_.counters});
  }

  [[gnu::cold]] Step finish(const Ending& ending) {
    stop_waiting();
    withdraw();
    phase_ = Phase::resting;
    outcome_.ending = ending;
    outcome_.all = *all_;
    kernel_.clocks.local_time = executor->totals.latest.time;
    kernel_.clocks.committed = std::max(kernel_.clocks.committed, executor->totals.latest);
    // The sends of a replay have been counted before.
    if (segment_.replays) kernel_.counters.remote_events = remote_before_;
    if (!outcome_.cut) enter(Activity::idle);
    return Step::done;
  }

  Kernel& kernel_;
  Boxes& payloads_ = kernel_.payloads();
  Link& link_;
  SegmentLimits limits_;
  Team<Event>& team_;
  Exchange<Event> exchange_{kernel_, link_, *executor, team_.received};
  std::uint32_t thread_ = kernel_.setting.worker % kernel_.setting.layout.threads;
  Phase phase_ = Phase::resting;
  WindowSegment segment_{};
  WindowOutcome outcome_;

  Key start_{};  ///< of the present window
  Key bound_{};  ///< the first key after it
  Key limit_{};  ///< the end of the run, or the earliest stop known
  bool has_window_ = false;
  bool is_last_ = false;  ///< the segment pauses after this window
  WindowTotals kept_;     ///< before this window
  std::uint64_t executed_by_all_ = 0;

  std::array<Batch<Event>, 2> batches_;  ///< by the parity of their round
  std::uint64_t round_ = 0;              ///< of the latest batch
  std::uint64_t executed_round_ = 0;
  std::optional<Key> published_;  ///< the bound of the latest batch, until that is executed
  typename Team<Event>::Cursor cursor_;
  Vector<std::span<const Event>> slices_;
  LpOrder order_;

  Tally tally_;
  const Report* all_ = nullptr;
  std::uint64_t remote_before_ = 0;  ///< the count of remote events when the segment began
  WaitClock waits_;
  bool is_waiting_ = false;
};

}  // namespace warpkit::detail
