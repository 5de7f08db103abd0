// Forward execution LP by LP, for the sync policies that form multi-events. A turn is an LP's
// chance to execute its queued events. The strategy's Grant says how many, and up to which time.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/core/execution.hpp>

namespace warpkit::detail {

template <class Typed>
[[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN void execute_one(
    Typed& kernel, const typename Typed::Event& event) requires Typed::Model::plain {
  execute<Typed::usual_loop>(kernel, event);
}

template <class Typed>
[[gnu::hot, gnu::noinline]] void execute_one(Typed& kernel, const typename Typed::Event& event) {
  execute<Typed::usual_loop>(kernel, event);
}

/// Executes one event that was taken from its LP's queue.
template <class Typed>
void execute_out_of_turn(Typed& kernel, const typename Typed::Event event) {
  const CurrentEvent::Batch batch(kernel.current_event, Typed::Config::speculates);
  if constexpr (Typed::Config::speculates) {
    kernel.router().set_stage_may_hold_remote(false);
    if (!kernel.bursts.check_anti_and_straggler(event)) return;
  }
  kernel.current_event.set(&event);
  execute_one(kernel, event);
  kernel.bursts.end(&event);
}

/// One step's turns. sync/multi_event.hpp describes what it asks of the strategy.
template <class Typed, class Strategy>
class Turns {
 public:
  Turns(Typed& kernel, Strategy& strategy, std::size_t batch)
      : kernel_(kernel), strategy_(strategy), left_(batch) {}

  /// Returns how many events it took.
  std::size_t take(Stamp through, std::size_t most) {
    auto& pending = kernel_.pending();
    auto& queues = pending.queues;
    const std::size_t batch = left_;
    const CurrentEvent::Batch running(kernel_.current_event, true);
    kernel_.router().set_stage_may_hold_remote(false);
    if (most == automatic_park_limit) {
      if (pending.unfinished.lp == host) pending.adjust_park_limit();
      pending.park_ahead(through);
    } else {
      pending.park(through, most);
    }
    pending.begin_turns();
    if (const auto rest = std::exchange(pending.unfinished, {}); rest.lp != host)
      with_record(rest.lp, [&](auto& record) {
        execute_granted<false>(record, rest.lp, rest.rest, rest.done);
      });
    while (left_ > 0 && queues.has_due_alarm()) handle_alarm(queues.take_alarm());
    const std::size_t most_waiting = queues.size() + most_parked;  // so that the step ends
    do {
      in_order();
    } while (left_ > 0 && queues.turns() == 0 && most == automatic_park_limit &&
             queues.size() < most_waiting && refill(through));
    pending.end_turns();
    if (left_ < batch) pending.reach(Key::at(latest_ + 1));
    kernel_.bursts.end(nullptr);
    return batch - left_;
  }

 private:
  /// The LPs of so many are still in the cache from being parked.
  static constexpr std::size_t cached_turns = 128;

  [[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN void in_order() requires Typed::Model::plain {
    loop();
  }
  [[gnu::hot, gnu::noinline]] void in_order() requires(!Typed::Model::plain) { loop(); }

  [[gnu::always_inline]] void loop() {
    // A copy, whose members can stay in registers.
    Turns self = *this;
    Typed& kernel = kernel_;
    auto& queues = kernel.pending().queues;
    const bool prefetches = queues.turns() > cached_turns;
    while (self.left_ > 0) {
      auto* turn_event = queues.next_turn();
      if (kernel.pending().runnable(turn_event) == nullptr) break;
      if (prefetches) kernel.prefetch(queues.turn_after(8).target);
      kernel.clocks.local_time = turn_event->key.time;
      queues.begin_turn(*turn_event);
      self.with_record(
          turn_event->target, [&](auto& record) __attribute__((always_inline)) {
            self.template turn<true>(record, turn_event->target);
          });
      queues.end_turn(*turn_event);
    }
    left_ = self.left_;
    latest_ = self.latest_;
  }

  /// GCC would clone the lambda that dispatches on the type, and stop flattening there.
  [[gnu::always_inline]] void with_record(LpId id, const auto& visit) {
    if constexpr (Typed::Model::one_type) {
      visit(kernel_.template record<mp::mp_first<typename Typed::Model::Types>>(id));
    } else {
      kernel_.with_record(id, visit);
    }
  }

  /// Says whether there are turns again.
  [[gnu::noinline]] bool refill(Stamp through) {
    kernel_.router().flush_stage();
    kernel_.pending().park_ahead(through);
    kernel_.pending().begin_turns();
    return kernel_.pending().queues.turns() > 0;
  }

  [[gnu::noinline]] void handle_alarm(std::pair<Stamp, LpId> alarm) {
    if (!kernel_.has(alarm.second)) return;
    with_record(alarm.second, [&](auto& record) {
      if (record.queue.alarm != alarm.first) return;
      record.queue.alarm = never;
      turn<false>(record, alarm.second);
    });
  }

  template <bool Hot, class LpRecord>
  [[gnu::always_inline]] void turn(LpRecord& record, LpId id) {
    const Grant grant = strategy_.grant(
        Type<typename LpRecord::Lp>{}, record.sync, record.queue.first->key.time, [&] {
          return record.queue.latest < kernel_.clocks.gvt ? 0
                                                          : uncommitted_bytes_of(kernel_, record);
        });
    execute_granted<Hot>(record, id, grant, 0);
  }

  /// `done` events of this multi-event have run. Only the `Hot` copy has the handlers inlined.
  template <bool Hot, class LpRecord>
  [[gnu::always_inline]] void execute_granted(LpRecord& record, LpId id, Grant grant,
                                              std::size_t done) {
    const Type<typename LpRecord::Lp> type;
    auto& pending = kernel_.pending();
    const auto* event = record.queue.first;
    for (; grant.events > 0 && event != nullptr && event->key.time <= grant.through &&
           pending.runnable(event) != nullptr;
         event = record.queue.first) {
      if (left_ == 0) {
        pending.unfinished = {id, grant, done};
        return;
      }
      --left_;
      pending.queues.take_first(record.queue);
      if (!check_anti_and_straggler(record, *event, grant)) continue;
      kernel_.current_event.set(event);
      if constexpr (Hot && Typed::Model::plain && Typed::Model::one_type) {
        execute<Loop::logged>(kernel_, *event);
      } else {
        execute_one(kernel_, *event);
      }
      --grant.events;
      ++done;
    }
    if (done > 0) {
      ++kernel_.counters.multi_events;
      strategy_.ran(type, record.sync, done);
    }
    if (event != nullptr && event->waits) [[unlikely]]
      pending.queues.set_alarm(record.queue, id,
                               strategy_.opens(type, record.sync, event->key.time));
  }

  /// As `check_anti_and_straggler`, for events of which most are out of order. A rollback voids the
  /// rest of the grant.
  template <class LpRecord>
  [[gnu::always_inline]] bool check_anti_and_straggler(LpRecord& record,
                                                       const typename Typed::Event& event,
                                                       Grant& grant) {
    const bool doubtful = event.key.time <= record.queue.latest;
    if (doubtful && kernel_.pending().annihilate(event)) [[unlikely]]
      return false;
    latest_ = std::max(latest_, event.key.time);
    if (doubtful && is_straggler(kernel_, record, event)) [[unlikely]] {
      grant.through = event.key.time;
      return roll_back_for_straggler(kernel_, record, event);
    }
    return true;
  }

  Typed& kernel_;
  Strategy& strategy_;
  std::size_t left_;
  Stamp latest_ = 0;
};

}  // namespace warpkit::detail
