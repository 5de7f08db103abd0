// Keeps one worker within its process's budget: throttles it, takes its speculation back, and
// clears out what is cancelled.
#pragma once

#include <algorithm>
#include <optional>

#include <warpkit/kernel/event_router.hpp>
#include <warpkit/runtime/budget.hpp>

namespace warpkit::detail {

class MemoryGuard {
 public:
  /// `active` workers of this process are running.
  MemoryGuard(Kernel& kernel, Budget& budget, Link& link, std::uint32_t active)
      : kernel_(kernel), budget_(budget), link_(link), active_(active) {
    limit_spare(budget.share());
  }

  /// For reports: this worker's outbox, and an equal part of the transport's buffers.
  [[nodiscard]] std::size_t packet_bytes() const {
    return router_.outbox.bytes() + link_.process_buffer_bytes() / active_;
  }

  /// `near_budget` and `over_budget`, as they applied to this process at the last `allowance`. And
  /// `wants_purge`: one worker's purge holds the others up, so they do theirs at the same time.
  [[nodiscard]] std::uint64_t flags() const {
    return own_pressure_ | (!sealed_ && pending_.should_purge_timers(false) ? wants_purge : 0);
  }

  /// How many of `batch` events may run. The GVT policy holds `of_run` bytes.
  std::size_t allowance(std::size_t batch, std::size_t of_run) {
    const Usage usage = kernel_.usage(of_run + router_.outbox.bytes());
    own_pressure_ = budget_.measure(usage.used(), usage.resident(), link_.process_buffer_bytes(),
                                    pending_.sudden_bytes());
    const std::uint64_t pressure = own_pressure_ | pressure_;
    if (pressure == 0) return batch;
    const bool unlogged = !kernel_.traits.speculates ||
                          (kernel_.clocks.safe_before > 0 && kernel_.log_totals().uncommitted == 0);
    const bool has_room = unlogged ? is_last_ : speculation() < budget_.share();
    return has_room && (pressure & over_budget) == 0 ? std::min(batch, few_events()) : 0;
  }

  /// Only just after a GVT result may a worker roll itself back.
  void relieve(const Report& all) {
    const bool was_under_pressure = pressure_ != 0;
    pressure_ = all.flags & (near_budget | over_budget);
    is_last_ = all.worker == kernel_.setting.worker;
    const bool over = (pressure_ & over_budget) != 0;
    // The worker that all wait for must not wait for its own speculation to commit.
    if (over || (pressure_ != 0 && is_last_ && speculation() >= budget_.share()))
      kernel_.roll_back_uncommitted();
    if (over) kernel_.shed_checkpoints();
    // From going over the budget until the pressure ends, no packet buffer is kept for reuse.
    if (over || (was_under_pressure && pressure_ == 0)) limit_spare(over ? 0 : budget_.share());
    if (kernel_.traits.speculates)
      pending_.sweep(over ? pending_.queued() / 64 : pending_.queued() / 2 + 1024);
    purge((over && pending_.should_purge_timers(true)) ||
          ((all.flags & wants_purge) != 0 && pending_.half_are_cancelled_timers()));
    // Packet buffers are not the model's need, so they end no run.
    budget_.judge(kernel_.payloads().hidden_bytes() + router_.outbox.bytes());
  }

 private:
  void limit_spare(std::size_t bytes) {
    link_.limit_spare(bytes);
    router_.outbox.limit_spare(bytes);
  }

  /// What an event allocates for its sends, on average.
  [[nodiscard]] std::size_t sent_bytes() const {
    return kernel_.payloads().bytes_made() / (kernel_.counters.executed_events + 1);
  }

  [[nodiscard]] std::size_t speculation() const {
    const LogTotals log = kernel_.log_totals();
    return log.uncommitted_bytes + log.uncommitted * sent_bytes();
  }

  [[nodiscard]] std::size_t few_events() const {
    return std::clamp<std::size_t>(budget_.share() / (sent_bytes() + 1), 1, 64);
  }

  /// A cancellation is final once its sender has committed. So this notes where the log ends and
  /// which identities came before, and waits for that much to commit.
  [[gnu::noinline]] void purge(bool due) {
    if (!sealed_ && due) {
      router_.change_identity();
      kernel_.mark_log();
      sealed_ = router_.identity();
    }
    if (!sealed_ || !kernel_.is_mark_committed()) return;
    const bool all = kernel_.log_totals().uncommitted == 0;
    pending_.purge_timers([&](const EventHeader& cancellation) {
      return all || ((cancellation.identity - *sealed_) & anti_bit >> 1U) != 0;
    });
    sealed_.reset();
  }

  Kernel& kernel_;
  PendingEvents& pending_ = kernel_.pending();
  Router& router_ = kernel_.router();
  Budget& budget_;
  Link& link_;
  std::uint32_t active_;
  std::uint64_t pressure_ = 0;  ///< in any process, at the last result
  std::uint64_t own_pressure_ = 0;
  bool is_last_ = true;                  ///< this worker held GVT back
  std::optional<std::uint32_t> sealed_;  ///< the first identity after the mark, if a purge waits
};

}  // namespace warpkit::detail
