// Everything that one worker owns, and that lasts from run to run. Executing, rolling back, routing
// and migrating are functions over it, each in its own file.
#pragma once

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

#include <warpkit/placement/directory.hpp>
#include <warpkit/storage/calendar.hpp>
#include <warpkit/storage/payloads.hpp>
#include <warpkit/storage/shelf.hpp>
#include <warpkit/storage/stage.hpp>
#include <warpkit/storage/tombstones.hpp>
#include <warpkit/transport/outbox.hpp>
#include <warpkit/worker/effects.hpp>
#include <warpkit/worker/population.hpp>

/// Calls a hook that a policy or probe may or may not have.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a call, and is tested as one
#define WARPKIT_DETAIL_HOOK(call)                 \
  do {                                            \
    if constexpr (requires { call; }) (void)call; \
  } while (false)
// NOLINTEND(bugprone-macro-parentheses)

namespace warpkit::detail {

/// Takes the place of a member that the chosen policies do not need.
template <int>
struct Absent {
  explicit Absent(const auto&... /*arguments*/) {}
};

template <bool Needed, class Member, int Distinct>
using OnlyIf = std::conditional_t<Needed, Member, Absent<Distinct>>;

template <class TheConfig>
struct alignas(cache_line) Site {
  using Config = TheConfig;
  using Model = typename Config::Model;
  using Event = typename Config::Event;
  template <class Lp>
  using PopulationOf = Population<Config, Lp>;

  [[gnu::cold]] Site(Setting given, const Atlas& atlas, const Environment<Model>& world,
                     typename Config::Observer& observer)
      : setting(std::move(given)),
        environment(world),
        directory(atlas, setting.worker, Config::moves),
        pending(arena),
        payloads(arena),
        populations(make_populations(typename Model::Types{})),
        logs(Config::speculates && (setting.layout.workers > 1 || Config::parks || Config::marks)),
        outbox(setting.layout, setting.worker, setting.options.batching),
        held(arena),
        parked(arena),
        deferred(arena),
        sync(setting),
        hold(setting),
        balancer(setting),
        probe(observer.probe(setting)) {
    if (setting.layout.simulated) environment.charged = &charged;
  }

  Site(const Site&) = delete;
  Site& operator=(const Site&) = delete;
  [[gnu::cold, gnu::noinline]] ~Site() = default;

  template <class Lp>
  PopulationOf<Lp>& population() {
    return std::get<PopulationOf<Lp>>(populations);
  }

  void for_each_population(const auto& visit) {
    std::apply([&](auto&... each) { (visit(each), ...); }, populations);
  }

  template <class Lp>
  auto& record(LpId id) {
    if constexpr (Config::sequential && Model::one_type) {
      return population<Lp>().records[id];
    } else {
      return population<Lp>().records[directory.slot(id)];
    }
  }

  /// Calls `visit(population, record)` for a local LP of any type.
  decltype(auto) with_lp(LpId id, const auto& visit) {
    return Model::with_type(environment.type_of(id), [&]<class Lp>(Type<Lp>) -> decltype(auto) {
      return visit(population<Lp>(), record<Lp>(id));
    });
  }

  [[nodiscard]] bool is_local(LpId id) const {
    return Config::sequential || directory.is_local(id);
  }

  /// A lone worker that executes in key order meets no straggler, and so logs nothing.
  [[nodiscard]] bool logging() const { return Config::speculates && logs; }

  void enqueue(const Event& event) { pending.push(event); }

  void set_limit() {
    limit = std::min(end, halts.earliest());
    pending.end_run();
  }

  /// The earliest pending or parked event, or null.
  const Event* first_event() {
    const Event* first = pending.peek();
    if constexpr (Config::parks) {
      for (const Event* other : {parked.first(), deferred.first()}) {
        if (other != nullptr && (first == nullptr || other->key < first->key)) first = other;
      }
    }
    return first;
  }

  /// Puts parked events back among the pending ones.
  void unpark() {
    if constexpr (Config::parks) {
      while (!parked.empty()) enqueue(parked.take(parked.first()));
      while (!deferred.empty()) enqueue(deferred.take(deferred.first()));
    }
  }

  [[nodiscard]] std::size_t uncommitted() {
    std::size_t entries = 0;
    if constexpr (Config::speculates)
      for_each_population([&](auto& each) { entries += each.history.events.size(); });
    return entries;
  }

  [[nodiscard]] std::size_t uncommitted_bytes() {
    std::size_t bytes = saved_heap_bytes;
    if constexpr (Config::speculates) {
      for_each_population([&]<class P>(P& each) {
        bytes += each.history.events.size() * sizeof(typename P::Entry) +
                 each.history.sends.size() * sizeof(Event);
      });
    }
    return bytes;
  }

  /// All that counts against the budget, with the bytes that the run holds. Also notes the peak.
  [[gnu::noinline]] Usage usage(std::size_t of_run = 0) {
    Usage all = arena.usage();
    all.other += of_run;
    all.other += pending.extra_bytes() + effects.bytes() + directory.bytes() + saved_heap_bytes;
    for_each_population([&]<class P>(P& each) {
      all.other += each.records.size() * sizeof(typename P::Record);
      if constexpr (requires { each.history.keeper.heap_bytes(); })
        all.other += each.history.keeper.heap_bytes();
    });
    if constexpr (Config::speculates) all.other += tombstones.bytes();
    counters.peak_bytes = std::max<std::uint64_t>(counters.peak_bytes, all.resident());
    return all;
  }

  Setting setting;
  Environment<Model> environment;
  Directory directory;
  Arena arena;
  Calendar<Event, typename Config::Time> pending;
  Payloads<Model, Event> payloads;
  mp::mp_rename<mp::mp_transform<PopulationOf, typename Model::Types>, std::tuple> populations;

  Key end = Key::at(0);       ///< of this run
  Key limit = Key::at(0);     ///< no event from here on is executed: the end, or an earlier halt
  Key run_last = Key::at(0);  ///< of the run of events that the calendar is giving out
  Stamp gvt = 0;
  Stamp front = 0;  ///< the time of the event last executed
  std::uint64_t front_tie = 0;
  Key latest = Key::at(0);  ///< the time and tie of the latest event committed
  std::uint32_t epoch = 0;  ///< the identity that sends get; it changes with every rollback
  bool logs;
  bool lost_events = false;
  std::size_t saved_heap_bytes = 0;
  double charged = 0;
  Counters counters;
  Effects effects;
  Halts halts;

  Stage<Event, Config::sequential ? 1 : 2> stage;  ///< for this worker, and for others
  [[no_unique_address]] OnlyIf<!Config::sequential, Outbox, 0> outbox;
  std::vector<Event> departing;  ///< with boxed payloads, to be encoded outside any handler
  [[no_unique_address]] OnlyIf<Config::speculates, Tombstones, 1> tombstones{};
  std::vector<EventHeader> local_antis;  ///< yet to be resolved
  [[no_unique_address]] OnlyIf<Config::holds, Shelf<Event, false>, 2> held;
  [[no_unique_address]] OnlyIf<Config::holds, Offsets, 3> offsets{};
  Stamp hold_horizon = never;
  [[no_unique_address]] OnlyIf<Config::parks, Shelf<Event, true>, 4> parked;
  [[no_unique_address]] OnlyIf<Config::parks, Shelf<Event, false>, 5> deferred;

  typename Config::Sync sync;
  [[no_unique_address]] typename Config::Hold hold;
  [[no_unique_address]] typename Config::Balance balancer;
  [[no_unique_address]] typename Config::Observer::Probe probe;

 private:
  template <class... Lp>
  std::tuple<PopulationOf<Lp>...> make_populations(mp::mp_list<Lp...> /*types*/) {
    return std::tuple<PopulationOf<Lp>...>(typename PopulationOf<Lp>::Parts{arena, setting}...);
  }
};

}  // namespace warpkit::detail
