// The pending events that a sync policy has taken out of the calendar: those in the LPs' queues,
// and those that it has deferred until the next GVT round.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/core/lp_kernel.hpp>
#include <warpkit/storage/lp_queues.hpp>

namespace warpkit::detail {

template <class Config>
class LpInputQueues {
  using Event = typename Config::Event;

 public:
  LpInputQueues(Arena& arena, LpKernel<Config>& kernel) : queues(arena), kernel_(&kernel) {}

  [[nodiscard]] std::size_t bytes() const {
    return queues.bytes() + deferred_.size() * sizeof(Event);
  }

  [[gnu::always_inline]] LpQueue<Event>& queue_of(LpId lp) {
    return kernel_->with_record(
        lp, [](auto& record) -> auto& { return record.queue; });
  }

  [[gnu::always_inline]] void prefetch(LpId lp) { kernel_->prefetch(lp); }

  void add(const Event& event) { queues.insert(queue_of(event.target), event); }

  /// The earliest, queued or deferred; or null.
  const Event* first() {
    const Event* queued = queues.first();
    if (deferred_.empty() || (queued != nullptr && queued->key < deferred_[0].key)) return queued;
    return deferred_.data();
  }

  /// Out of turn. The event lasts until the queues are next searched.
  const Event& take(const EventHeader& queued) {
    const auto& node = static_cast<const Queued<Event>&>(queued);
    LpQueue<Event>& queue = queue_of(node.target);
    queues.take(queue, node);
    if (queue.first != nullptr && queue.first->waits) queues.set_alarm(queue, node.target, 0);
    return node;
  }

  [[nodiscard]] std::size_t deferred() const { return deferred_.size(); }

  void defer(const EventHeader& queued) {
    deferred_.push_back(take(queued));
    if (deferred_.back().key < deferred_[0].key) std::swap(deferred_.back(), deferred_[0]);
  }

  /// Puts the deferred events back into their queues.
  void recall() {
    for (; !deferred_.empty(); deferred_.pop_back()) add(deferred_.back());
  }

  /// Whether `matches` accepts an event of this LP that has the cancellation's time.
  bool has(const EventHeader& cancellation, const auto& matches) {
    const Queued<Event>* node = queue_of(cancellation.target).first;
    for (; node != nullptr && node->key.time <= cancellation.key.time; node = node->next) {
      if (matches(*node)) return true;
    }
    return std::ranges::any_of(deferred_, matches);
  }

  void give_back(const auto& put) {
    unfinished = {};
    if (queues.size() == 0 && deferred_.empty()) return;
    recall();
    while (const Queued<Event>* node = queues.first()) {
      put(*node);
      queues.take(queue_of(node->target), *node);
    }
    queues.reset();
  }

  /// How many events to park ahead of their turns, if the strategy leaves that open. An event that
  /// arrives among them is slow to place, and may make a straggler of itself; so where many do, the
  /// worker parks fewer.
  [[nodiscard]] std::size_t park_limit() const { return park_limit_; }

  /// Parked events take room in the cache, which only slow events can repay.
  void set_max_park_limit(double event_seconds) {
    const double slowness = event_seconds / 50e-9;
    max_park_limit_ = static_cast<std::size_t>(std::clamp(
        slowness * slowness * cheap_park_limit, double{cheap_park_limit}, double{most_parked}));
  }

  /// `executed` is the worker's total of events. Returns whether to put all back into the calendar.
  bool adjust_park_limit(std::uint64_t executed) {
    const std::uint64_t events = executed - executed_;
    const std::uint64_t inserted = queues.inserted() - inserted_;
    const bool crowded = inserted >= 16 + queues.size() / 8 && 16 * inserted > events;
    if (!crowded && events < 2 * queues.size() + 256) return false;
    executed_ = executed;
    inserted_ = queues.inserted();
    if (crowded) park_limit_ = std::max(park_limit_ / 2, least_park_limit);
    if (64 * inserted < events)
      park_limit_ = std::min(park_limit_ + park_limit_ / 2, max_park_limit_);
    return crowded && queues.size() > 2 * park_limit_;
  }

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

  std::size_t park_limit_ = 16;
  std::size_t max_park_limit_ = cheap_park_limit;
  std::uint64_t executed_ = 0;  ///< at the last review,
  std::uint64_t inserted_ = 0;  ///< as is this
  LpKernel<Config>* kernel_;
  Vector<Event> deferred_;  ///< the earliest is the first
};

}  // namespace warpkit::detail
