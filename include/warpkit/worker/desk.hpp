// A worker's events as its sync policy sees them. sync/policy.hpp describes the members.
#pragma once

#include <utility>

#include <warpkit/worker/execution.hpp>

namespace warpkit::detail {

template <class Site>
class Worker;

template <class Site>
class Desk {
  using Event = typename Site::Event;

 public:
  explicit Desk(Site& site) : site_(&site) {}

  std::size_t run(Stamp through, std::size_t count) {
    site_->unpark();
    return execute_some(*site_, through, count);
  }

  const EventHeader* next() { return runnable(site_->first_event()); }

  [[nodiscard]] std::uint64_t executed() const { return site_->counters.executed_events; }

  /// Past `most`, it still takes what precedes a parked event, which would else be a straggler.
  void park(Stamp through, std::size_t most) {
    auto& parked = site_->parked;
    while (const EventHeader* event = runnable(site_->pending.peek())) {
      if (event->key.time > through ||
          (parked.size() >= most && !(event->key < parked.last()->key)))
        break;
      parked.add(site_->pending.pop());
    }
  }

  const EventHeader* first_parked() { return runnable(site_->parked.first()); }
  const EventHeader* first_parked(LpId lp) { return runnable(site_->parked.first_of(lp)); }

  void run_parked(const EventHeader& parked) {
    const Event event = site_->parked.take(static_cast<const Event*>(&parked));
    execute_some(*site_, never, 1, &event);
  }

  void defer(const EventHeader& parked) {
    site_->deferred.add(site_->parked.take(static_cast<const Event*>(&parked)));
  }
  [[nodiscard]] std::size_t deferred() const { return site_->deferred.size(); }

  /// A run that only met cancelled events is none.
  void multi_event() {
    Counters& counters = site_->counters;
    if (std::exchange(counted_, counters.executed_events) != counters.executed_events)
      ++counters.multi_events;
  }

  auto& state(LpId lp) {
    return site_->with_lp(
        lp, [](auto& /*population*/, auto& record) -> auto& { return record.sync; });
  }

  std::size_t uncommitted_bytes() { return site_->uncommitted_bytes(); }

  std::size_t uncommitted_bytes(LpId lp) {
    return site_->with_lp(lp, [&](auto& population, auto& record) {
      auto& events = population.history.events;
      std::size_t bytes = 0;
      for (auto number = record.past.last; number >= events.begin();
           number -= events[number].back) {
        if (events[number].event.key.time < site_->gvt) break;
        bytes += sizeof(events[number]) +
                 (events[number].has_saved() ? heap_bytes_of(events[number].saved) : 0);
      }
      return bytes;
    });
  }

 private:
  friend Worker<Site>;

  /// Executes the worker's earliest event, wherever that is.
  std::size_t run_earliest() {
    if constexpr (Site::Config::parks) {
      recall();
      if (const Event* first = site_->parked.first();
          first != nullptr && first == site_->first_event()) {
        run_parked(*first);
        return 1;
      }
    }
    return execute_some(*site_, never, 1);
  }

  /// Puts the deferred events back among the parked ones.
  void recall() {
    if constexpr (Site::Config::parks) {
      while (!site_->deferred.empty())
        site_->parked.add(site_->deferred.take(site_->deferred.first()));
    }
  }

  const EventHeader* runnable(const EventHeader* event) const {
    return event != nullptr && event->key < site_->limit ? event : nullptr;
  }

  Site* site_;
  std::uint64_t counted_ = site_->counters.executed_events;
};

}  // namespace warpkit::detail
