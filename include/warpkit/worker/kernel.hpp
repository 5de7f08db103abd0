// One worker's Time Warp kernel: the parts that last from run to run. An event flows one way
// through them: router, pending, the handler of an LP, history, commit.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/balance/sampler.hpp>
#include <warpkit/runtime/effects.hpp>
#include <warpkit/worker/config.hpp>
#include <warpkit/worker/event_router.hpp>
#include <warpkit/worker/history.hpp>
#include <warpkit/worker/lp_table.hpp>
#include <warpkit/worker/pending.hpp>
#include <warpkit/worker/running.hpp>
#include <warpkit/worker/sent_events.hpp>

namespace warpkit::detail {

/// Where a worker stands in virtual time.
struct Clocks {
  Stamp gvt = 0;
  Stamp front = 0;        ///< the time of the event last executed
  Stamp safe_before = 0;  ///< nothing earlier can still arrive
  Key end = Key::at(0);   ///< of this run
};

template <class TheConfig>
struct alignas(cache_line) Kernel {
  using Config = TheConfig;
  using Model = typename Config::Model;
  using Event = typename Config::Event;

  [[gnu::cold]] Kernel(Setting given, const PartitionMap& partition, Environment<Model> world,
                       Meter& meter, typename Config::Observer& observer)
      : setting(std::move(given)),
        payloads(arena),
        lp_table(partition, setting.worker,
                 world.charging(setting.layout.simulated ? &charged : nullptr)),
        pending(arena, payloads, lp_table),
        history(arena, setting, payloads),
        router({setting, lp_table.directory(), pending, payloads, counters, meter}, arena),
        sync(setting),
        hold(setting),
        balancer(setting),
        probe(observer.probe(setting)),
        sampler(setting) {}

  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;
  [[gnu::cold, gnu::noinline]] ~Kernel() = default;

  /// Call when the end of the run or the earliest halt has changed.
  void update_limit() { pending.stop_at(std::min(clocks.end, halts.earliest())); }

  /// All that counts against the budget, with the bytes that the run holds. Also notes the peak.
  [[gnu::noinline]] Usage usage(std::size_t of_run = 0) {
    Usage all = arena.usage();
    all.other += of_run + lp_table.bytes() + pending.bytes() + history.bytes() + effects.bytes() +
                 payloads.hidden_bytes();
    if constexpr (Config::lazy) all.other += sends.bytes();
    counters.peak_bytes = std::max<std::uint64_t>(counters.peak_bytes, all.resident());
    return all;
  }

  Setting setting;
  Counters counters;
  Clocks clocks;
  Running running{setting};
  double charged = 0;  ///< by handlers, to the simulated transport's clock
  Arena arena;
  Payloads<Model, Event> payloads;

  LpTable<Config> lp_table;
  Pending<Config> pending;
  History<Config> history;
  EventRouter<Config> router;
  [[no_unique_address]] OnlyIf<Config::lazy, SentEvents, 8> sends;
  Effects effects;
  Halts halts;

  typename Config::Sync sync;
  [[no_unique_address]] typename Config::Hold hold;
  [[no_unique_address]] typename Config::Balance balancer;
  [[no_unique_address]] typename Config::Observer::Probe probe;
  [[no_unique_address]] OnlyIf<Config::adapts, EventSampler, 9> sampler;
};

}  // namespace warpkit::detail
