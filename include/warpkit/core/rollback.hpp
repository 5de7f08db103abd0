// Undoes executed events, and commits those that nothing can undo any more.
#pragma once

#include <warpkit/core/history/chains.hpp>
#include <warpkit/core/lp_kernel.hpp>

namespace warpkit::detail {

/// Drops the output and stops of an undone event. It becomes pending again, unless `cause` is its
/// anti-event.
template <class Typed, class LpRecord>
void unprocess(Typed& kernel, LpRecord& record, auto& entry, const EventHeader* cause) {
  const auto event = entry.event;
  record.mark = entry.mark;
  if (!entry.skipped_handler()) {
    ++kernel.counters.undone_events;
    WARPKIT_DETAIL_HOOK(kernel.probe.undone(static_cast<const EventHeader&>(event)));
    WARPKIT_DETAIL_HOOK(kernel.balancer.undone(record.load));
  }
  entry.event.target = host;
  if (!kernel.effects.empty() || kernel.halts.may_come_from(event)) kernel.undo_actions(event);
  if (cause != nullptr && is_anti(*cause) && same_event(event, *cause)) {
    kernel.payloads().destroy(event);
  } else {
    kernel.pending().requeue(event);
  }
}

/// Undoes the LP's events from `bound` on, and cancels what they sent. If `cause` is an anti-event,
/// it undoes only as far as the matching event, and nothing if that was not executed. `cause` is
/// null if the worker rolls back of its own accord. Returns whether any event was undone.
template <class Typed, class LpRecord>
[[gnu::noinline]] bool roll_back(Typed& kernel, LpRecord& record, const Key& bound,
                                 const EventHeader* cause) {
  auto& log = kernel.history.template log<typename LpRecord::Lp>();
  auto& undoing = kernel.history.undoing;
  const bool cancels = cause != nullptr && is_anti(*cause);
  bool found = false;
  std::uint64_t kept = record.last;
  for (undoing.clear(); !found && log.undoable(kept) != nullptr && !(log[kept].event.key < bound);
       kept = log.previous(kept)) {
    undoing.push_back(kept);
    found = cancels && same_event(log[kept].event, *cause);
  }
  if (undoing.empty() || cancels != found) return false;

  WARPKIT_DETAIL_HOOK(kernel.probe.enter(observe::Activity::rollback));
  const auto newest = log[record.last].event;
  const std::uint64_t undone_before = kernel.counters.undone_events;
  const Directory& directory = kernel.directory;
  const auto cancel = [&](const EventHeader& send, [[maybe_unused]] const auto& entry) {
    WARPKIT_DETAIL_HOOK(kernel.probe.cancelled(send, directory.owner(send.target)));
    if constexpr (Typed::Config::lazy) {
      if (kernel.sent_events.withdraw(send, cause != nullptr)) return;
    }
    if constexpr (Typed::Config::holds) return kernel.router().cancel(send, entry.gvt);
    kernel.router().cancel(send, 0);
  };
  const Effort effort = log.undo(record, undoing, kernel.world(), cancel,
                                 [&](auto& entry) { unprocess(kernel, record, entry, cause); });
  record.last = kept;
  if constexpr (Typed::Config::migrates_while_running)
    record.migration.latest = log.undoable(kept) != nullptr ? log[kept].event.key.time : 0;
  kernel.counters.replayed_events += effort.replayed;
  kernel.router().change_identity();
  if (cause == nullptr) return true;

  kernel.overhead += effort.events;
  ++kernel.counters.rollbacks;
  const std::size_t count = kernel.counters.undone_events - undone_before;
  [[maybe_unused]] const LpId sender =
      cause->key.sender() == host ? newest.target : cause->key.sender();
  kernel.sync->rolled_back(&record.sync, bound.time, newest.key.time, count);
  WARPKIT_DETAIL_HOOK(kernel.probe.rolled_back(*cause, directory.owner(sender), count));
  return true;
}

/// Each anti-event for a local LP rolls that LP back, or annihilates a pending event. This includes
/// the anti-events that those rollbacks send.
template <class Typed>
[[gnu::noinline]] void process_anti_events(Typed& kernel) {
  if constexpr (Typed::Config::speculates) {
    while (kernel.router().has_antis()) {
      const EventHeader anti = kernel.router().take_anti();
      kernel.with_record(anti.target, [&](auto& record) {
        if (roll_back(kernel, record, anti.key, &anti)) return;
        kernel.pending().add_anti(anti);
        kernel.pending().note_time(record, anti.key.time);
      });
    }
  }
}

/// Whether the LP has executed an event with a later key. One with an equal key does not count: one
/// of the two is about to be cancelled.
template <class Typed, class LpRecord>
[[gnu::always_inline]] inline bool is_straggler(Typed& kernel, LpRecord& record,
                                                const EventHeader& event) {
  auto& log = kernel.history.template log<typename LpRecord::Lp>();
  log.expect_late();
  const auto* entry = log.undoable(record.last);
  return entry != nullptr && event.key < entry->event.key;
}

/// Undoes the LP's events after the straggler. Returns false if the straggler itself is annihilated
/// meanwhile, which only lazy cancellation can cause.
template <class Typed, class LpRecord>
[[gnu::noinline]] bool roll_back_for_straggler(Typed& kernel, LpRecord& record,
                                               const EventHeader& straggler) {
  const Key& key = straggler.key;
  roll_back(kernel, record, {key.time, key.tie, key.serial + 1}, &straggler);
  process_anti_events(kernel);
  WARPKIT_DETAIL_HOOK(kernel.probe.enter(observe::Activity::execution));
  return !Typed::Config::lazy || !kernel.pending().annihilate(straggler);
}

/// As `process_anti_events`. Under lazy cancellation it also cancels the sends that no pending
/// event can repeat any more, or `all`.
template <class Typed>
void process_cancellations(Typed& kernel, [[maybe_unused]] bool all) {
  do {
    process_anti_events(kernel);
    if constexpr (Typed::Config::lazy) {
      const EventHeader* first = all ? nullptr : kernel.pending().first();
      kernel.sent_events.expire(first != nullptr ? first->key : last_key);
    }
  } while (Typed::Config::lazy && kernel.router().has_antis());
}

/// Roughly the bytes of an LP's log entries from GVT on.
template <class Typed, class LpRecord>
std::size_t uncommitted_bytes_of(Typed& kernel, LpRecord& record) {
  auto& log = kernel.history.template log<typename LpRecord::Lp>();
  std::size_t bytes = 0;
  for (auto number = record.last;
       log.undoable(number) != nullptr && log[number].event.key.time >= kernel.clocks.gvt;
       number = log.previous(number))
    bytes += log.bytes_of(log[number]);
  return bytes;
}

/// Fossil collection: commits the events before `bound`, and tells the policies that watch commits.
template <class Typed>
[[gnu::noinline]] void commit_before(Typed& kernel, const Key& bound) {
  using Config = typename Typed::Config;
  // Multi-events leave no order in the log by which to pass entries unread.
  constexpr bool reads_all = !Config::plain_order;
  if constexpr (!reads_all && requires { kernel.probe.watches_commits(); }) {
    if (!kernel.probe.watches_commits())
      return kernel.history.template commit<false>(bound, kernel, [](const auto&) {});
  }
  kernel.history.template commit<Config::watches_commits || reads_all>(
      bound, kernel, [&]([[maybe_unused]] const auto& entry) {
        if constexpr (Config::watches_commits)
          kernel.probe.committed(static_cast<const EventHeader&>(entry.event),
                                 send_count(entry.sends_before()));
        if constexpr (Config::marks) {
          [[maybe_unused]] auto& sync = *static_cast<typename Config::Marker*>(kernel.sync->policy);
          WARPKIT_DETAIL_HOOK(sync.committed(entry.event.mark));
        }
      });
}

/// Undoes all that is not committed.
template <class Typed>
[[gnu::cold]] void roll_back_all(Typed& kernel) {
  const Key bound = kernel.clocks.commit_bound;
  kernel.history.for_each_log([&]<class Log>(Log& log) {
    for (auto number = log.end(); number-- != log.first_uncommitted();) {
      const EventHeader& event = log[number].event;
      if (log[number].undone() || event.key < bound) continue;
      roll_back(kernel, kernel.template record<typename Log::Lp>(event.target), bound, nullptr);
    }
  });
  process_cancellations(kernel, true);
  commit_before(kernel, bound);
  if constexpr (Typed::Config::speculates)
    kernel.pending().lower_reached(std::max(bound, Key::at(kernel.clocks.safe_before)));
}

}  // namespace warpkit::detail
