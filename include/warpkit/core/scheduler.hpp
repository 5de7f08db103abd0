// A worker's events as its sync policy sees them. sync/policy.hpp describes the members.
#pragma once

#include <utility>

#include <warpkit/core/turns.hpp>

namespace warpkit::detail {

template <class Typed>
class Scheduler {
 public:
  explicit Scheduler(Typed& kernel) : kernel_(&kernel) {}

  std::size_t run(Stamp through, std::size_t count) { return kernel_->run(through, count); }

  const EventHeader* next() { return pending().runnable(pending().first()); }

  [[nodiscard]] std::uint64_t executed() const { return kernel_->counters.executed_events; }

  void park(Stamp through, std::size_t most) { pending().park(through, most); }

  const EventHeader* first_parked() { return pending().runnable(pending().queues.first()); }
  const EventHeader* first_parked(LpId lp) {
    return kernel_->has(lp) ? pending().runnable(pending().queue_of(lp).first) : nullptr;
  }

  void run_parked(const EventHeader& parked) {
    execute_out_of_turn(*kernel_, pending().take_parked(parked));
  }

  void defer(const EventHeader& parked) { pending().defer(parked); }
  [[nodiscard]] std::size_t deferred() const { return kernel_->pending().deferred(); }

  /// For the library's own strategies: see sync/multi_event.hpp.
  template <class Strategy>
  std::size_t take_turns(Strategy& strategy, Stamp through, std::size_t most, std::size_t batch) {
    return Turns<Typed, Strategy>(*kernel_, strategy, batch).take(through, most);
  }

  /// A run that only met cancelled events is none.
  void multi_event() {
    if (std::exchange(counted_, executed()) != executed()) ++kernel_->counters.multi_events;
  }

  auto& state(LpId lp) {
    return kernel_->with_record(
        lp, [](auto& record) -> auto& { return record.sync; });
  }

  std::size_t uncommitted_bytes() { return kernel_->history.totals().uncommitted_bytes; }

  std::size_t uncommitted_bytes(LpId lp) {
    return kernel_->with_record(
        lp, [&](auto& record) { return uncommitted_bytes_of(*kernel_, record); });
  }

 private:
  auto& pending() { return kernel_->pending(); }

  Typed* kernel_;
  std::uint64_t counted_ = executed();
};

/// A sync policy, with the Scheduler that it is given.
template <class Sync, class Typed>
class SyncAdapter final : public AnySync {
 public:
  explicit SyncAdapter(Typed& kernel) : sync_(kernel.setting), scheduler_(kernel) {
    policy = &sync_;
  }

  std::size_t execute(std::size_t batch) override { return sync_.execute(scheduler_, batch); }
  void advance(const Progress& progress) override { sync_.advance(progress); }

  Stamp safe_before() override {
    if constexpr (requires { sync_.safe_before(); }) return sync_.safe_before();
    return 0;
  }

  void rolled_back(void* per_lp, [[maybe_unused]] Stamp straggler, [[maybe_unused]] Stamp latest,
                   [[maybe_unused]] std::size_t events) override {
    [[maybe_unused]] auto& state = *static_cast<typename Typed::Config::SyncPerLp*>(per_lp);
    WARPKIT_DETAIL_HOOK(sync_.rolled_back(state, straggler, latest, events));
  }

 private:
  Sync sync_;
  Scheduler<Typed> scheduler_;
};

}  // namespace warpkit::detail
