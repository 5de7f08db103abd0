// Forward execution, which is the hot path: calls an LP's handlers, and makes the events that they
// send. An LP's `start` and `finish` are called here too.
#pragma once

#include <utility>
#include <variant>

#include <warpkit/core/lp_kernel.hpp>
#include <warpkit/core/record.hpp>
#include <warpkit/core/rollback.hpp>
#include <warpkit/kernel/kernel.hpp>

// GCC stops flattening at a function that it has cloned.
#if __has_cpp_attribute(gnu::noclone)
#define WARPKIT_DETAIL_FLATTEN [[gnu::flatten, gnu::noclone]]
#else
#define WARPKIT_DETAIL_FLATTEN [[gnu::flatten]]
#endif

namespace warpkit::detail {

/// The ways to execute an event, of which each has its own copy of the handlers.
enum class Loop {
  logged,    ///< it can be undone
  unlogged,  ///< it cannot
  /// It cannot, and the worker has all LPs. A probe with `sees_events` has said that it sees none.
  alone
};

template <class Config>
concept ProbeMayIgnoreEvents = requires(typename Config::Observer::Probe& probe) {
  probe.sees_events();
};

template <class Config, Loop How>
inline constexpr bool tells_probe = How != Loop::alone || !ProbeMayIgnoreEvents<Config>;

template <class Typed, class Lp, Loop How>
struct LiveBackend {
  static constexpr bool logged = How == Loop::logged;
  using Config = typename Typed::Config;
  using Model = typename Typed::Model;
  static constexpr bool muted = false;

  Typed* kernel;
  Record<Config, Lp>* record;
  const EventHeader* cause;

  [[nodiscard]] const Environment<Model>& environment() const { return kernel->world(); }

  template <class E>
  [[gnu::always_inline]] void post(const Key& key, LpId target, E&& payload) const {
    const EventHeader header{key, target, Config::speculates ? kernel->router().identity() : 0};
    const bool local = How == Loop::alone || kernel->has(target);
    if constexpr (Config::lazy && logged) {
      if (target != cause->target && kernel->sent_events.repeats(header, std::as_const(payload),
                                                                 cause->key, kernel->clocks.gvt)) {
        ++kernel->counters.repeated_sends;
        consume(std::forward<E>(payload));
        return announce(header, local);
      }
    }
    // A worker that logs nothing usually has all LPs, so the event is staged as local without a
    // test. If it does not have them all, the router separates the remote events later.
    const bool staged_here = (Config::speculates && !logged) || local;
    auto* event = kernel->router().room(staged_here);
    copy_header(*event, header);
    if constexpr (Config::marks) {
      event->mark = Config::Marker::depart(record->mark, !local,
                                           Model::scale.span(cause->key.time, key.time));
    }
    kernel->payloads().construct(*event, std::forward<E>(payload));
    if constexpr (std::same_as<E, TimerCancel>) kernel->pending().count_timer_cancel();
    announce(header, local);
    if (const Key& last = kernel->pending().burst_last(); key.time <= last.time) [[unlikely]] {
      if (key < last && (How == Loop::alone || kernel->has(target)))
        return kernel->add_to_burst(*event);
    }
    kernel->router().keep(staged_here, event);
  }

  /// Tells the log and the policies of a send.
  [[gnu::always_inline]] void announce(const EventHeader& header,
                                       [[maybe_unused]] bool local) const {
    if constexpr (logged) {
      kernel->history.template log<Lp>().sent(header);
      using Time = typename Model::Time;
      const Time delay =
          std::bit_cast<Time>(header.key.time) - std::bit_cast<Time>(cause->key.time);
      kernel->router().measure(std::bit_cast<Stamp>(delay), local);
      if (Config::holds && !local)
        ++kernel->hold->offsets
              .sent[Offsets::bin(Model::scale.span(kernel->clocks.gvt, header.key.time))];
    }
    [[maybe_unused]] const auto owner = [&] {
      return local ? kernel->setting.worker : kernel->directory.owner(header.target);
    };
    if constexpr (tells_probe<Config, How>) {
      WARPKIT_DETAIL_HOOK(kernel->probe.sent(header, owner()));
      WARPKIT_DETAIL_HOOK(kernel->probe.staged(header, local));
    }
    WARPKIT_DETAIL_HOOK(kernel->balancer.sent(record->load, owner()));
  }

  [[nodiscard]] Requests requests() const { return {kernel, cause}; }
};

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
template <class Lp, class E, Loop How, class Typed, class LpRecord, class Keep>
[[gnu::always_inline]] inline void handle(Typed& kernel, LpRecord& record,
                                          const typename Typed::Event& event, const Keep& keep) {
  using Config = typename Typed::Config;
  [[maybe_unused]] const EventHeader& header = event;
  Context<Lp, LiveBackend<Typed, Lp, How>> context({&kernel, &record, &event}, record.core,
                                                   event.target, event.key);
  const E& payload = kernel.payloads().template get<E>(event);
  if constexpr (Config::marks) Config::Marker::arrive(record.mark, event.mark);
  if constexpr (Config::migrates_while_running && How == Loop::logged)
    record.migration.latest = event.key.time;
  if constexpr (How != Loop::logged) {
    kernel.clocks.last_unlogged.time = event.key.time;
    kernel.clocks.last_unlogged.tie = event.key.tie;
  }
  ++kernel.counters.executed_events;
  if constexpr (tells_probe<Config, How>) WARPKIT_DETAIL_HOOK(kernel.probe.executing(header));
  WARPKIT_DETAIL_HOOK(kernel.balancer.executing(record.load));
  try {
    if constexpr (std::is_void_v<decltype(record.state.handle(payload, context))>) {
      call_handler<Typed::Model::plain>(record.state, payload, context);
      keep(payload, std::monostate{});
    } else {
      keep(payload, call_handler<Typed::Model::plain>(record.state, payload, context));
    }
  } catch (...) {
    Requests::threw({&kernel, &event});
  }
  WARPKIT_DETAIL_HOOK(kernel.balancer.executed(record.load));
  if constexpr (tells_probe<Config, How>) WARPKIT_DETAIL_HOOK(kernel.probe.executed(header));
}

template <class Typed, Loop How>
inline constexpr bool by_id = How == Loop::alone&& Typed::Model::one_type;

template <class Lp, class E, Loop How, class Typed>
[[gnu::always_inline]] inline void execute_as(Typed& kernel, const typename Typed::Event& event) {
  auto& record = kernel.template record<Lp, by_id<Typed, How>>(event.target);
  [[maybe_unused]] const EventHeader& header = event;
  kernel.pending().note_time(record, event.key.time);
  if constexpr (How == Loop::logged) {
    kernel.history.template log<Lp>().template execute<E>(
        record, event, kernel.router().identity(), kernel.clocks.gvt,
        [&] { WARPKIT_DETAIL_HOOK(kernel.probe.saving(header)); },
        [&](const auto& keep)
            __attribute__((always_inline)) { handle<Lp, E, How>(kernel, record, event, keep); });
  } else if constexpr (std::same_as<E, TimerCancel>) {
    update_timer_cancel(record.core.sends, event);
  } else {
    if (!skips_handler<E>(record.core.sends, event)) [[likely]] {
      [[maybe_unused]] const std::uint64_t sends = send_count(record.core.sends);
      handle<Lp, E, How>(kernel, record, event, [](const E& /*event*/, const auto& /*result*/) {});
      if constexpr (tells_probe<typename Typed::Config, How>)
        WARPKIT_DETAIL_HOOK(kernel.probe.committed(header, sends));
    }
    if constexpr (!Inline<E>) kernel.payloads().destroy(event);
  }
}

template <Loop How, class Typed>
[[gnu::always_inline]] inline void execute(Typed& kernel, const typename Typed::Event& event) {
  const auto as = [&]<class Lp, class E>(Kind<Lp, E>) __attribute__((always_inline)) {
    execute_as<Lp, E, How>(kernel, event);
  };
  if (Typed::Model::with_kind(event.kind(), as)) [[likely]]
    return;
  if (!kernel.pending().finds_timer(event)) return;
  Typed::Model::with_type(Typed::Model::type_of(kernel.world(), event.target),
                          [&]<class Lp>(Type<Lp>) { as(Kind<Lp, TimerCancel>{}); });
}

/// Executes up to `count` pending events in order, as far as the time `through`.
template <Loop How, class Typed>
[[gnu::always_inline]] inline std::size_t execute_loop(Typed& kernel, Stamp through,
                                                       std::size_t count) {
  const CurrentEvent::Batch batch(kernel.current_event, How == Loop::logged);
  if constexpr (Typed::Config::speculates)
    kernel.router().set_stage_may_hold_remote(How != Loop::logged);
  std::size_t left = count;
  const typename Typed::Event* event = nullptr;
  for (; left > 0; --left) {
    if (kernel.pending().in_burst()) [[likely]] {
      event = &kernel.pending().take_in_burst();
    } else if (event = kernel.bursts.next(event, through, left - 1); event == nullptr) {
      return count - left;
    }
    kernel.template prefetch<by_id<Typed, How>>(kernel.pending().upcoming().target);
    kernel.current_event.set(event);
    execute<How>(kernel, *event);
  }
  kernel.bursts.end(event);
  return count;
}

template <Loop How, class Typed>
[[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN std::size_t execute_in_order(
    Typed& kernel, Stamp through, std::size_t count) requires Typed::Model::plain {
  return execute_loop<How>(kernel, through, count);
}

template <Loop How, class Typed>
[[gnu::hot, gnu::noinline]] std::size_t execute_in_order(Typed& kernel, Stamp through,
                                                         std::size_t count) {
  return execute_loop<How>(kernel, through, count);
}

/// Runs an LP's `start`, as if for an event at time 0 that precedes all others.
template <class Typed, class LpRecord>
void start_lp(Typed& kernel, LpRecord& record, LpId id) {
  using Lp = typename LpRecord::Lp;
  const EventHeader cause{{0, make_tie(0, 0, id), cancel_tag}, id, 0};
  Context<Lp, LiveBackend<Typed, Lp, Loop::unlogged>> context({&kernel, &record, &cause},
                                                              record.core, id, cause.key);
  try {
    WARPKIT_DETAIL_HOOK(record.state.start(context));
  } catch (...) {
    Requests::threw({&kernel, &cause});
  }
}

/// The back end of the context in `finish`: output and callbacks, but no more events.
template <class Model>
struct FinishBackend : Backend<Model, false> {
  template <class E>
  void post(const Key& /*key*/, LpId /*target*/, const E& /*event*/) const {
    static_assert(sizeof(E) == 0,
                  "`finish` cannot send events or cancel timers: the simulation is over.");
  }
};

/// For the target of the requests' cause.
template <class Typed>
void finish_lp(Kernel& untyped, Requests requests) {
  auto& kernel = static_cast<Typed&>(untyped);
  const EventHeader& cause = *requests.cause;
  kernel.with_record(cause.target, [&]<class LpRecord>(LpRecord& record) {
    using Lp = typename LpRecord::Lp;
    Context<Lp, FinishBackend<typename Typed::Model>> context({{&kernel.world(), requests}},
                                                              record.core, cause.target, cause.key);
    static_assert(
        requires { record.state.finish(context); } || !MeansToFinish<Lp>,
        "`finish` is public and takes just the context: `void finish(auto& lp)`. Rename a member "
        "that is meant for something else.");
    WARPKIT_DETAIL_HOOK(record.state.finish(context));
  });
}

}  // namespace warpkit::detail
