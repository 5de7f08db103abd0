// The pending events under a sync policy that `parks` them: it takes events out of the calendar and
// into a queue for each LP, so that an LP can execute several in a row. It may also defer a parked
// event until the next GVT round.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/core/lp_kernel.hpp>
#include <warpkit/kernel/event_router.hpp>
#include <warpkit/storage/lp_queues.hpp>

namespace warpkit::detail {

template <class Config>
class ParkingPending final : public Pending<typename Config::Event> {
  using Event = typename Config::Event;
  using Base = Pending<Event>;
  using Base::calendar_;

 public:
  ParkingPending(LpKernel<Config>& kernel, Boxes& payloads)
      : Base(kernel, payloads), queues(kernel.arena), kernel_(&kernel) {}

  const EventHeader* first() override {
    const Event* found = calendar_.peek();
    const Event* parked = queues.first();
    if (!deferred_.empty() && (parked == nullptr || !(parked->key < deferred_[0].key)))
      parked = deferred_.data();
    return parked != nullptr && (found == nullptr || parked->key < found->key) ? parked : found;
  }

  [[nodiscard]] std::size_t bytes() const override {
    return Base::bytes() + queues.bytes() + deferred_.size() * sizeof(Event);
  }

  [[gnu::noinline]] void unpark() override {
    unfinished = {};
    if (queues.size() == 0 && deferred_.empty()) return;
    recall_deferred();
    while (const Queued<Event>* node = queues.first()) {
      calendar_.push(static_cast<const Event&>(*node));
      queues.take(queue_of(node->target), *node);
    }
    queues.reset();
  }

  void after_round(Stamp gvt, double event_seconds) override {
    // Parked events take room in the cache, which only slow events can repay.
    const double slowness = event_seconds / 50e-9;
    max_park_limit_ = static_cast<std::size_t>(std::clamp(
        slowness * slowness * cheap_park_limit, double{cheap_park_limit}, double{most_parked}));
    recall_deferred();
    queues.collect_due_alarms(gvt);
  }

  void add_to_burst(const Event& event) { in_turns_ ? enqueue(event) : Base::add_to_burst(event); }

  void requeue(const Event& event) {
    if (!in_turns_ || queues.bound() < event.key) return Base::requeue(event);
    if (event.kind() == cancel_tag) this->count_timer_cancel();
    enqueue(event);
  }

  static void note_time(auto& record, Stamp time) { record.queue.reach(time); }

  /// The cancellation may have run ahead of the calendar's earlier events.
  [[gnu::noinline]] bool finds_timer(const EventHeader& cancellation) {
    kernel_->router().flush_stage();
    const auto is_timer = Base::timer_of(cancellation);
    for (const Queued<Event>* node = queue_of(cancellation.target).first;
         node != nullptr && node->key.time <= cancellation.key.time; node = node->next) {
      if (is_timer(*node)) return this->took_timer_cancel(true);
    }
    bool found = std::ranges::any_of(deferred_, is_timer) || calendar_.may_come_next(is_timer);
    if (!found) this->for_each([&](const EventHeader& event) { found = found || is_timer(event); });
    return this->took_timer_cancel(found);
  }

  [[gnu::always_inline]] LpQueue<Event>& queue_of(LpId lp) {
    return kernel_->with_record(
        lp, [](auto& record) -> auto& { return record.queue; });
  }

  /// Fills the LPs' queues until `most` events await their turn. Past that, it still takes what
  /// precedes a parked event, which would else be a straggler; and a timer goes with its
  /// cancellation.
  [[gnu::noinline]] void park(Stamp through, std::size_t most) {
    if (queues.size() == 0 && deferred_.empty()) queues.forget_bound();
    const Key end = this->end_of(through);
    for (const Event* event = calendar_.peek(); event != nullptr && event->key < end;
         event = calendar_.peek()) {
      const bool beyond = queues.bound() < event->key;
      if (beyond && queues.turns() >= most && with_tag(event->key, cancel_tag) != queues.bound())
        break;
      const Event* last = &calendar_.pop();
      if (!beyond) {
        enqueue(*last);
        continue;
      }
      calendar_.begin_burst(end, most - std::min(most, queues.turns() + 1));
      for (;; last = &calendar_.pop_in_burst()) {
        queues.append(queue_of(last->target), *last);
        if (!calendar_.in_burst()) break;
        kernel_->prefetch(calendar_.upcoming().target);
      }
      queues.extend_to(last->key);
    }
    calendar_.end_burst();
  }

  /// Parks up to the limit, and if possible all that share the time of the next turn.
  [[gnu::noinline]] void park_ahead(Stamp through) {
    park(through, park_limit_);
    const Stamp last = queues.bound().time;
    if (const Event* turn = queues.next_turn(); turn != nullptr && turn->key.time == last)
      park(std::min(last, through), most_parked);
  }

  /// Adapts that limit. An event that arrives among the parked ones is slow to place, and may make
  /// a straggler of itself; so where many do, the worker parks fewer.
  void adjust_park_limit() {
    const std::uint64_t events = kernel_->counters.executed_events - executed_;
    const std::uint64_t inserted = queues.inserted() - inserted_;
    const bool crowded = inserted >= 16 + queues.size() / 8 && 16 * inserted > events;
    if (!crowded && events < 2 * queues.size() + 256) return;
    executed_ += events;
    inserted_ += inserted;
    if (crowded) park_limit_ = std::max(park_limit_ / 2, least_park_limit);
    if (64 * inserted < events)
      park_limit_ = std::min(park_limit_ + park_limit_ / 2, max_park_limit_);
    if (crowded && queues.size() > 2 * park_limit_) unpark();
  }

  /// Out of turn. The event lasts until the queues are next searched.
  const Event& take_parked(const EventHeader& parked) {
    const auto& node = static_cast<const Queued<Event>&>(parked);
    LpQueue<Event>& queue = queue_of(node.target);
    queues.take(queue, node);
    if (queue.first != nullptr && queue.first->waits) queues.set_alarm(queue, node.target, 0);
    return node;
  }

  /// Takes the earliest event of all, which must be runnable, wherever it is.
  const Event& take_earliest() {
    recall_deferred();
    if (queues.first() != first()) park(first()->key.time, queues.turns() + 1);
    return take_parked(*queues.first());
  }

  void defer(const EventHeader& parked) {
    deferred_.push_back(take_parked(parked));
    if (deferred_.back().key < deferred_[0].key) std::swap(deferred_.back(), deferred_[0]);
  }
  [[nodiscard]] std::size_t deferred() const { return deferred_.size(); }

  /// Between these two, an event that precedes a parked one goes straight to its LP's queue.
  void begin_turns() {
    in_turns_ = true;
    this->burst_last_ = queues.bound();
  }
  void end_turns() { in_turns_ = false; }

  LpQueues<Event> queues;

  /// A multi-event that the end of a step has interrupted.
  struct Unfinished {
    LpId lp = host;
    Grant rest;
    std::size_t done = 0;
  } unfinished;

 private:
  static constexpr std::size_t least_park_limit = 2;
  static constexpr std::size_t cheap_park_limit = 64;

  void enqueue(const Event& event) { queues.insert(queue_of(event.target), event); }

  void recall_deferred() {
    for (; !deferred_.empty(); deferred_.pop_back()) enqueue(deferred_.back());
  }

  LpKernel<Config>* kernel_;
  bool in_turns_ = false;
  /// How many events to park ahead of their turns, if the strategy leaves that open.
  std::size_t park_limit_ = 16;
  std::size_t max_park_limit_ = cheap_park_limit;
  std::uint64_t executed_ = 0;  ///< when the limit was last adjusted,
  std::uint64_t inserted_ = 0;  ///< as is this
  Vector<Event> deferred_;      ///< the earliest is the first
};

}  // namespace warpkit::detail
