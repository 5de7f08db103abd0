// The pending events under a sync policy that `parks` them: it takes events out of the calendar and
// into a queue for each LP, so that an LP can execute several in a row.
#pragma once

#include <algorithm>

#include <warpkit/core/lp_input_queues.hpp>
#include <warpkit/kernel/event_router.hpp>

namespace warpkit::detail {

template <class Config>
class ParkingPending final : public Pending<typename Config::Event> {
  using Event = typename Config::Event;
  using Base = Pending<Event>;
  using Base::calendar_;

 public:
  ParkingPending(LpKernel<Config>& kernel, Boxes& payloads)
      : Base(kernel, payloads), parked(kernel.arena, kernel), kernel_(&kernel) {}

  const EventHeader* first() override {
    const Event* found = calendar_.peek();
    const Event* other = parked.first();
    return other != nullptr && (found == nullptr || other->key < found->key) ? other : found;
  }

  [[nodiscard]] std::size_t bytes() const override { return Base::bytes() + parked.bytes(); }

  [[gnu::noinline]] void unpark() override {
    parked.give_back([&](const Event& event) { calendar_.push(event); });
  }

  void after_round(Stamp gvt, double event_seconds) override {
    parked.set_max_park_limit(event_seconds);
    parked.recall();
    parked.queues.collect_due_alarms(gvt);
  }

  void add_to_burst(const Event& event) {
    in_turns_ ? parked.add(event) : Base::add_to_burst(event);
  }

  void requeue(const Event& event) {
    if (!in_turns_ || parked.queues.bound() < event.key) return Base::requeue(event);
    if (event.kind() == cancel_tag) this->count_timer_cancel();
    parked.add(event);
  }

  static void note_time(auto& record, Stamp time) { record.queue.reach(time); }

  /// The cancellation may have run ahead of the calendar's earlier events.
  [[gnu::noinline]] bool finds_timer(const EventHeader& cancellation) {
    kernel_->router().flush_stage();
    const auto is_timer = Base::timer_of(cancellation);
    bool found = parked.has(cancellation, is_timer) || calendar_.may_come_next(is_timer);
    if (!found) this->for_each([&](const EventHeader& event) { found = found || is_timer(event); });
    return this->took_timer_cancel(found);
  }

  /// Fills the LPs' queues until `most` events await their turn. Past that, it still takes what
  /// precedes a parked event, which would else be a straggler; and a timer goes with its
  /// cancellation.
  [[gnu::noinline]] void park(Stamp through, std::size_t most) {
    auto& queues = parked.queues;
    if (queues.size() == 0 && parked.deferred() == 0) queues.forget_bound();
    const Key end = this->end_of(through);
    for (const Event* event = calendar_.peek(); event != nullptr && event->key < end;
         event = calendar_.peek()) {
      const bool beyond = queues.bound() < event->key;
      if (beyond && queues.turns() >= most && with_tag(event->key, cancel_tag) != queues.bound())
        break;
      const Event* last = &calendar_.pop();
      if (!beyond) {
        parked.add(*last);
        continue;
      }
      calendar_.begin_burst(end, most - std::min(most, queues.turns() + 1));
      for (;; last = &calendar_.pop_in_burst()) {
        queues.append(parked.queue_of(last->target), *last);
        if (!calendar_.in_burst()) break;
        parked.prefetch(calendar_.upcoming().target);
      }
      queues.extend_to(last->key);
    }
    calendar_.end_burst();
  }

  /// Parks up to the limit, and if possible all that share the time of the next turn.
  [[gnu::noinline]] void park_ahead(Stamp through) {
    park(through, parked.park_limit());
    const Stamp last = parked.queues.bound().time;
    if (const Event* turn = parked.queues.next_turn(); turn != nullptr && turn->key.time == last)
      park(std::min(last, through), most_parked);
  }

  /// Takes the earliest event of all, which must be runnable, wherever it is.
  const Event& take_earliest() {
    parked.recall();
    if (parked.first() != first()) park(first()->key.time, parked.queues.turns() + 1);
    return parked.take(*parked.queues.first());
  }

  /// Between these two, an event that precedes a parked one goes straight to its LP's queue.
  void begin_turns() {
    in_turns_ = true;
    this->burst_last_ = parked.queues.bound();
  }
  void end_turns() { in_turns_ = false; }

  LpInputQueues<Config> parked;

 private:
  Kernel* kernel_;
  bool in_turns_ = false;
};

}  // namespace warpkit::detail
