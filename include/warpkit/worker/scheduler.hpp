// A worker's events as its sync policy sees them. sync/policy.hpp describes the members.
#pragma once

#include <utility>

#include <warpkit/worker/execution.hpp>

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

  const EventHeader* first_parked() { return pending().runnable(pending().parked.first()); }
  const EventHeader* first_parked(LpId lp) {
    return pending().runnable(pending().parked.first_of(lp));
  }

  void run_parked(const EventHeader& parked) {
    const Event event = pending().parked.take(static_cast<const Event*>(&parked));
    if constexpr (Config::speculates) {
      if (!admit(*kernel_, event)) return;
    }
    execute_in_order<Config::speculates>(*kernel_, never, 1, &event);
  }

  void defer(const EventHeader& parked) {
    pending().deferred.add(pending().parked.take(static_cast<const Event*>(&parked)));
  }
  [[nodiscard]] std::size_t deferred() const { return kernel_->pending.deferred.size(); }

  /// A run that only met cancelled events is none.
  void multi_event() {
    if (std::exchange(counted_, executed()) != executed()) ++kernel_->counters.multi_events;
  }

  auto& state(LpId lp) {
    return kernel_->residents.with_record(
        lp, [](auto& record) -> auto& { return record.sync; });
  }

  std::size_t uncommitted_bytes() { return kernel_->history.uncommitted_bytes(); }

  std::size_t uncommitted_bytes(LpId lp) {
    return kernel_->residents.with_record(lp, [&]<class Resident>(Resident& record) {
      auto& log = kernel_->history.template log<typename Resident::Lp>();
      std::size_t bytes = 0;
      for (auto number = record.last;
           log.undoable(number) != nullptr && log[number].event.key.time >= kernel_->clocks.gvt;
           number = log.previous(number))
        bytes += log.bytes_of(log[number]);
      return bytes;
    });
  }

 private:
  template <class>
  friend class Worker;

  Pending<Config>& pending() { return kernel_->pending; }

  /// Executes the worker's earliest event, wherever that is.
  std::size_t run_earliest() {
    recall();
    if constexpr (Config::parks) {
      if (const Event* first = pending().parked.first();
          first != nullptr && first == pending().first()) {
        run_parked(*first);
        return 1;
      }
      return execute_in_order<Config::speculates>(*kernel_, next()->key.time, 1);
    } else {
      return run(next()->key.time, 1);
    }
  }

  /// Puts the deferred events back among the parked ones.
  void recall() {
    if constexpr (Config::parks) {
      auto& later = pending().deferred;
      while (!later.empty()) pending().parked.add(later.take(later.first()));
    }
  }

  Kernel* kernel_;
  std::uint64_t counted_ = executed();
};

}  // namespace warpkit::detail
