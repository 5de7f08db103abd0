// Forward execution: the hot path.
#pragma once

#include <algorithm>
#include <limits>
#include <new>
#include <span>
#include <utility>
#include <variant>

#include <warpkit/worker/live_host.hpp>
#include <warpkit/worker/rollback.hpp>

// GCC stops flattening at a function that it has cloned.
#if __has_cpp_attribute(gnu::noclone)
#define WARPKIT_DETAIL_FLATTEN [[gnu::flatten, gnu::noclone]]
#else
#define WARPKIT_DETAIL_FLATTEN [[gnu::flatten]]
#endif

namespace warpkit::detail {

/// Plain handlers are inlined whole, which keeps the context in registers. Those of LPs that own
/// memory would drag their containers' code in, and are left to the compiler.
template <bool Plain, class Lp, class E, class Context>
WARPKIT_DETAIL_FLATTEN inline auto call_handler(Lp& lp, const E& event,
                                                Context& context) requires Plain {
  return lp.handle(event, context);
}

template <bool Plain, class Lp, class E, class Context>
auto call_handler(Lp& lp, const E& event, Context& context) {
  return lp.handle(event, context);
}

/// Runs the handler, and gives its result to `keep` unless it throws.
template <class Lp, class E, bool Logged, class Site, class Record, class Keep>
[[gnu::always_inline]] inline void handle(Site& site, Record& record,
                                          const typename Site::Event& event, const Keep& keep) {
  static_assert(HandlerResult<Lp, E, typename Site::Model>::exists);
  [[maybe_unused]] const EventHeader& header = event;
  Context<Lp, LiveHost<Site, Lp, Logged>> context({&site, &record, &event}, record.core,
                                                  event.target, event.key);
  const E& payload = site.payloads.template get<E>(event);
  if constexpr (Site::Config::marks) Site::Config::Sync::arrive(record.mark, event.mark);
  ++site.counters.executed_events;
  site.front = event.key.time;
  if constexpr (!Logged) site.front_tie = event.key.tie;
  WARPKIT_DETAIL_HOOK(site.probe.executing(header));
  WARPKIT_DETAIL_HOOK(site.balancer.executing(record.load));
  try {
    if constexpr (std::is_void_v<decltype(record.state.handle(payload, context))>) {
      call_handler<Site::Model::plain>(record.state, payload, context);
      keep(payload, std::monostate{});
    } else {
      keep(payload, call_handler<Site::Model::plain>(record.state, payload, context));
    }
  } catch (...) {
    note_exception(site, event);
  }
  WARPKIT_DETAIL_HOOK(site.balancer.executed(record.load));
  WARPKIT_DETAIL_HOOK(site.probe.executed(header));
}

/// Deals with a cancellation, or with the first event after one. True if no handler is to run.
template <class Lp>
[[gnu::noinline]] bool passes_by(Core<Lp>& core, const EventHeader& event) {
  const bool silent = is_silent(event, core.sends);
  core.sends = (core.sends & ~tag_mask) | (event.kind() == cancel_tag ? silence_for(event.key) : 0);
  return silent;
}

template <class Lp, class E, class Site>
[[gnu::always_inline]] inline void execute_for_good(Site& site, const typename Site::Event& event) {
  auto& record = site.template record<Lp>(event.target);
  if constexpr (std::same_as<E, Cancellation>) {
    passes_by(record.core, event);
  } else {
    if ((record.core.sends & tag_mask) == 0 || !passes_by(record.core, event)) [[likely]] {
      [[maybe_unused]] const std::uint64_t sends = record.core.sends >> 16U;
      handle<Lp, E, false>(site, record, event, [](const E& /*event*/, const auto& /*result*/) {});
      WARPKIT_DETAIL_HOOK(site.probe.committed(static_cast<const EventHeader&>(event), sends));
    }
    if constexpr (!Inline<E>) site.payloads.destroy(event);
  }
}

template <class Lp, class E, class Site>
[[gnu::always_inline]] inline void execute_and_log(Site& site, const typename Site::Event& event) {
  using Population = typename Site::template PopulationOf<Lp>;
  Population& population = site.template population<Lp>();
  auto& history = population.history;
  auto& record = site.template record<Lp>(event.target);
  if (event.key.time <= record.past.last_time || record.past.tombstones != 0) [[unlikely]] {
    if (!admit(site, population, record, event)) return;
  }

  auto* entry = new (history.events.room()) typename Population::Entry;
  entry->event = event;
  new (&entry->core) Core<Lp>(record.core);
  entry->mark = record.mark;
  entry->back = static_cast<std::uint32_t>(
      std::min<std::uint64_t>(history.events.end() - record.past.last, ~std::uint32_t{0}));
  entry->first_send = static_cast<std::uint32_t>(history.sends.end());
  const auto append = [&] {
    record.past.last = history.events.end();
    record.past.last_time = event.key.time;
    history.events.append();
    if (event.key.time <= std::exchange(history.last_time, event.key.time)) [[unlikely]]
      history.disorder();
  };
  const auto append_silent = [&] {
    append();
    history.disorder();
  };

  if constexpr (std::same_as<E, Cancellation>) {
    passes_by(record.core, event);
    append_silent();
  } else {
    if ((record.core.sends & tag_mask) != 0 && passes_by(record.core, event)) [[unlikely]]
      return append_silent();
    const auto moment = [&](auto... /*instantiated only if used*/ none) {
      using Moment = mp::mp_first<
          mp::mp_list<typename Facts<Lp, typename Site::Model>::Moment, decltype(none)...>>;
      return Moment{
          event.key, record.core,
          decltype(Moment::payload)(std::in_place_type<E>, site.payloads.template get<E>(event))};
    };
    WARPKIT_DETAIL_HOOK(site.probe.saving(static_cast<const EventHeader&>(event)));
    new (&entry->saved)
        typename Population::Saved(history.keeper.save(record.state, record.extra, moment));

    append();
    handle<Lp, E, true>(
        site, record, event,
        [&]<class Result>([[maybe_unused]] const E& payload, [[maybe_unused]] Result&& result) {
          WARPKIT_DETAIL_HOOK(
              history.keeper.keep(entry->saved, payload, std::forward<Result>(result)));
        });
    site.saved_heap_bytes += heap_bytes_of(entry->saved);
  }
}

template <bool Logged, class Site>
[[gnu::always_inline]] inline void execute(Site& site, const typename Site::Event& event) {
  const auto as = [&]<class Lp, class E>(Kind<Lp, E>) __attribute__((always_inline)) {
    if constexpr (Logged) {
      execute_and_log<Lp, E>(site, event);
    } else {
      execute_for_good<Lp, E>(site, event);
    }
  };
  if (Site::Model::with_kind(event.kind(), as)) [[likely]]
    return;
  Site::Model::with_type(site.environment.type_of(event.target),
                         [&]<class Lp>(Type<Lp>) { as(Kind<Lp, Cancellation>{}); });
}

/// The head of the calendar is sorted, so it is known which LPs come next. The prefetches stand
/// outside any lambda, which GCC would find to have no effect and drop.
template <class Site>
[[gnu::always_inline]] inline void prefetch_lp(Site& site, LpId id) {
  const auto bytes = site.with_lp(id, [](auto& /*population*/, const auto& record) {
    return std::span(reinterpret_cast<const char*>(&record),
                     std::min(sizeof(record), 3 * cache_line));
  });
  __builtin_prefetch(bytes.data(), 1);
  if (bytes.size() > cache_line) __builtin_prefetch(&bytes[bytes.size() / 2], 1);
  __builtin_prefetch(&bytes.back(), 1);
}

/// The next event if it may run, with up to `more` to follow it unchecked as a run.
template <class Site>
[[gnu::noinline]] const typename Site::Event* begin_run(Site& site, Stamp through,
                                                        std::size_t more) {
  constexpr std::size_t longest_run = 256;
  clear_stage(site);
  const auto* event = site.pending.peek();
  if (event == nullptr || event->key.time > through || !(event->key < site.limit)) return nullptr;
  event = &site.pending.pop();
  const Stamp before = through < site.limit.time ? through + 1 : site.limit.time;
  site.run_last = site.pending.begin_run(before, std::min(more, longest_run));
  return event;
}

/// Executes up to `count` pending events in order, as far as the time `through`. With `instead`, it
/// executes that event first, so that a worker has one copy of the inlined handlers.
template <bool Logged, class Site>
[[gnu::always_inline]] inline std::size_t execute_loop(Site& site, Stamp through, std::size_t count,
                                                       const typename Site::Event* instead) {
  std::size_t left = count;
  for (; left > 0; --left) {
    const auto* event = instead;
    if (!Site::Config::parks || event == nullptr) {
      if (site.pending.in_run()) [[likely]] {
        event = &site.pending.pop_in_run();
      } else if (event = begin_run(site, through, left - 1); event == nullptr) {
        break;
      }
      prefetch_lp(site, site.pending.upcoming().target);
    }
    execute<Logged>(site, *event);
  }
  site.pending.end_run();
  clear_stage(site);
  return count - left;
}

template <bool Logged, class Site>
[[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN std::size_t execute_in_order(
    Site& site, Stamp through, std::size_t count,
    const typename Site::Event* instead) requires Site::Model::plain {
  return execute_loop<Logged>(site, through, count, instead);
}

template <bool Logged, class Site>
[[gnu::hot, gnu::noinline]] std::size_t execute_in_order(Site& site, Stamp through,
                                                         std::size_t count,
                                                         const typename Site::Event* instead) {
  return execute_loop<Logged>(site, through, count, instead);
}

template <class Site>
std::size_t execute_some(Site& site, Stamp through, std::size_t count,
                         const typename Site::Event* instead = nullptr) {
  using Config = typename Site::Config;
  if constexpr (Config::speculates) {
    if (site.logging()) return execute_in_order<true>(site, through, count, instead);
  }
  std::size_t done = 0;
  if constexpr (!Config::speculates || !(Config::parks || Config::marks)) {
    done = execute_in_order<false>(site, through, count, instead);
    site.latest = std::max(site.latest, Key{site.front, site.front_tie, 0});
  }
  return done;
}

/// Runs an LP's `start`, as if for an event at time 0 that precedes all others.
template <class Lp, class Site>
void start_lp(Site& site, LpId id) {
  auto& record = site.template record<Lp>(id);
  const EventHeader cause{{0, make_tie(0, 0, id), cancel_tag}, id, 0};
  Context<Lp, LiveHost<Site, Lp, false>> context({&site, &record, &cause}, record.core, id,
                                                 cause.key);
  if constexpr (requires { record.state.start(context); }) {
    try {
      record.state.start(context);
    } catch (...) {
      note_exception(site, cause);
    }
  } else {
    static_assert(!MeansToStart<Lp>,
                  "`start` is public and takes just the context: `void start(auto& lp)`. Rename a "
                  "member that is meant for something else.");
  }
}

}  // namespace warpkit::detail
