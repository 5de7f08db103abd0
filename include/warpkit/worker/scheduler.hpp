// A worker's events as its sync policy sees them. sync/policy.hpp describes the members.
#pragma once

#include <utility>

#include <warpkit/worker/turns.hpp>

namespace warpkit::detail {

template <class Kernel>
class Scheduler {
  using Config = typename Kernel::Config;
  using Event = typename Kernel::Event;

 public:
  explicit Scheduler(Kernel& kernel) : kernel_(&kernel) {}

  /// Safe events run without a log, unless that would throw away copies that speculation needs.
  std::size_t run(Stamp through, std::size_t count) {
    Kernel& kernel = *kernel_;
    kernel.pending.unpark();
    if constexpr (!Config::speculates) {
      return execute_in_order<false>(kernel, through, count);
    } else {
      std::size_t done = 0;
      if constexpr (History<Config>::can_skip) {
        const Stamp safe = kernel.clocks.safe_before;
        const bool within = through < safe || safe == never;
        if (safe > 0 && kernel.history.uncommitted() == 0 &&
            (within || !kernel.history.has_checkpoints())) {
          if (kernel.history.has_checkpoints()) kernel.history.shed();
          const std::uint64_t before = executed();
          done = execute_in_order<false>(kernel, std::min(through, safe - 1), count);
          if (kernel.setting.least_delay > 0) kernel.counters.safe_events += executed() - before;
          if (within || done == count) return done;
        }
      }
      return done + execute_in_order<true>(kernel, through, count - done);
    }
  }

  const EventHeader* next() { return pending().runnable(pending().first()); }

  [[nodiscard]] std::uint64_t executed() const { return kernel_->counters.executed_events; }

  void park(Stamp through, std::size_t most) { pending().park(through, most); }

  const EventHeader* first_parked() { return pending().runnable(pending().parked.queues.first()); }
  const EventHeader* first_parked(LpId lp) {
    return kernel_->lp_table.has(lp) ? pending().runnable(pending().parked.queue_of(lp).first)
                                     : nullptr;
  }

  void run_parked(const EventHeader& parked) {
    execute_out_of_turn(*kernel_, pending().parked.take(parked));
  }

  void defer(const EventHeader& parked) { pending().parked.defer(parked); }
  [[nodiscard]] std::size_t deferred() const { return kernel_->pending.parked.deferred(); }

  /// For the library's own strategies: see sync/multi_event.hpp.
  template <class Strategy>
  std::size_t take_turns(Strategy& strategy, Stamp through, std::size_t most, std::size_t batch) {
    return Turns<Kernel, Strategy>(*kernel_, strategy, batch).take(through, most);
  }

  /// A run that only met cancelled events is none.
  void multi_event() {
    if (std::exchange(counted_, executed()) != executed()) ++kernel_->counters.multi_events;
  }

  auto& state(LpId lp) {
    return kernel_->lp_table.with_record(
        lp, [](auto& record) -> auto& { return record.sync; });
  }

  std::size_t uncommitted_bytes() { return kernel_->history.uncommitted_bytes(); }

  std::size_t uncommitted_bytes(LpId lp) {
    return kernel_->lp_table.with_record(
        lp, [&](auto& record) { return uncommitted_bytes_of(*kernel_, record); });
  }

 private:
  template <class>
  friend class Worker;

  Pending<Config>& pending() { return kernel_->pending; }

  /// Executes the worker's earliest event, wherever that is.
  std::size_t run_earliest() {
    if constexpr (Config::parks) {
      pending().parked.recall();
      const bool was_parked = pending().parked.first() == pending().first();
      if (!was_parked) park(next()->key.time, pending().parked.queues.turns() + 1);
      run_parked(*first_parked());
      return 1;
    } else {
      return run(next()->key.time, 1);
    }
  }

  /// After each GVT round.
  void recall() {
    if constexpr (Config::parks) {
      pending().parked.recall();
      pending().parked.queues.ring(kernel_->clocks.gvt);
    }
  }

  Kernel* kernel_;
  std::uint64_t counted_ = executed();
};

}  // namespace warpkit::detail
