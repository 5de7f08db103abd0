// Forward execution: the hot path.
#pragma once

#include <algorithm>
#include <utility>
#include <variant>

#include <warpkit/worker/rollback.hpp>
#include <warpkit/worker/sending.hpp>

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
template <class Lp, class E, bool Logged, class Kernel, class LpRecord, class Keep>
[[gnu::always_inline]] inline void handle(Kernel& kernel, LpRecord& record,
                                          const typename Kernel::Event& event, const Keep& keep) {
  using Config = typename Kernel::Config;
  [[maybe_unused]] const EventHeader& header = event;
  Context<Lp, LiveHost<Kernel, Lp, Logged>> context({&kernel, &record, &event}, record.core,
                                                    event.target, event.key);
  const E& payload = kernel.payloads.template get<E>(event);
  if constexpr (Config::marks) Config::Sync::arrive(record.mark, event.mark);
  if constexpr (Config::moves && Logged) record.identity.latest = event.key.time;
  if constexpr (!Logged) kernel.history.handling(event.key);
  ++kernel.counters.executed_events;
  WARPKIT_DETAIL_HOOK(kernel.probe.executing(header));
  WARPKIT_DETAIL_HOOK(kernel.balancer.executing(record.load));
  try {
    if constexpr (std::is_void_v<decltype(record.state.handle(payload, context))>) {
      call_handler<Kernel::Model::plain>(record.state, payload, context);
      keep(payload, std::monostate{});
    } else {
      keep(payload, call_handler<Kernel::Model::plain>(record.state, payload, context));
    }
  } catch (...) {
    Requests<Kernel>{&kernel, &event}.threw();
  }
  WARPKIT_DETAIL_HOOK(kernel.balancer.executed(record.load));
  WARPKIT_DETAIL_HOOK(kernel.probe.executed(header));
}

/// `ById` is as for `LpTable::record`, here and below.
template <class Lp, class E, bool Logged, bool ById, class Kernel>
[[gnu::always_inline]] inline void execute_as(Kernel& kernel, const typename Kernel::Event& event) {
  auto& record = kernel.lp_table.template record<Lp, ById>(event.target);
  [[maybe_unused]] const EventHeader& header = event;
  if constexpr (Kernel::Config::parks) record.queue.reach(event.key.time);
  if constexpr (Logged) {
    kernel.history.template log<Lp>().template execute<E>(
        record, event, kernel.router.identity(), kernel.clocks.gvt,
        [&] { WARPKIT_DETAIL_HOOK(kernel.probe.saving(header)); },
        [&](const auto& keep)
            __attribute__((always_inline)) { handle<Lp, E, true>(kernel, record, event, keep); });
  } else if constexpr (std::same_as<E, Cancellation>) {
    update_cancellation(record.core.sends, event);
  } else {
    if (!skips_handler<E>(record.core.sends, event)) [[likely]] {
      [[maybe_unused]] const std::uint64_t sends = record.core.sends >> 16U;
      handle<Lp, E, false>(kernel, record, event,
                           [](const E& /*event*/, const auto& /*result*/) {});
      WARPKIT_DETAIL_HOOK(kernel.probe.committed(header, sends));
    }
    if constexpr (!Inline<E>) kernel.payloads.destroy(event);
  }
}

template <bool Logged, bool ById = false, class Kernel>
[[gnu::always_inline]] inline void execute(Kernel& kernel, const typename Kernel::Event& event) {
  const auto as = [&]<class Lp, class E>(Kind<Lp, E>) __attribute__((always_inline)) {
    execute_as<Lp, E, Logged, ById>(kernel, event);
  };
  if (Kernel::Model::with_kind(event.kind(), as)) [[likely]]
    return;
  if constexpr (Kernel::Config::parks) kernel.router.clear_stage();
  if (!kernel.pending.finds_timer(event)) return;
  Kernel::Model::with_type(kernel.lp_table.world().type_of(event.target),
                           [&]<class Lp>(Type<Lp>) { as(Kind<Lp, Cancellation>{}); });
}

/// Ends a run of events, of which `last` was the last if there was any.
template <class Kernel>
[[gnu::noinline]] void end_run(Kernel& kernel, const EventHeader* last) {
  kernel.running.rest();
  if (last != nullptr) {
    kernel.pending.reach(last->key);
    kernel.clocks.front = last->key.time;
  }
  if constexpr (Kernel::Config::adapts) {
    if (kernel.sampler.has_cause()) [[unlikely]] {
      kernel.router.for_each_staged([&](const EventHeader& event) { kernel.sampler.sent(event); });
      kernel.sampler.executed();
    }
  }
  kernel.pending.end_run();
  kernel.router.clear_stage();
}

/// The next event if one may run, with up to `more` to follow it unchecked.
template <class Kernel>
[[gnu::noinline]] const typename Kernel::Event* begin_run(Kernel& kernel, const EventHeader* last,
                                                          Stamp through, std::size_t more) {
  constexpr std::size_t longest_run = 256;
  end_run(kernel, last);
  while (const auto* event = kernel.pending.take(through)) {
    if constexpr (Kernel::Config::speculates) {
      if (kernel.pending.is_doubtful(event->key)) [[unlikely]] {
        if (!check_anti_and_straggler(kernel, *event)) continue;
        more = 0;
      }
    }
    if constexpr (Kernel::Config::adapts) more = kernel.sampler.takes(*event) ? 0 : more;
    if (more > 0) kernel.pending.begin_run(through, std::min(more, longest_run));
    return event;
  }
  return nullptr;
}

/// Executes up to `count` pending events in order, as far as the time `through`.
template <bool Logged, bool ById, class Kernel>
[[gnu::always_inline]] inline std::size_t execute_loop(Kernel& kernel, Stamp through,
                                                       std::size_t count) {
  const Running::Batch batch(kernel.running, Logged);
  if constexpr (Kernel::Config::speculates) kernel.router.expect_unsorted(!Logged);
  std::size_t left = count;
  const typename Kernel::Event* event = nullptr;
  for (; left > 0; --left) {
    if (kernel.pending.in_run()) [[likely]] {
      event = &kernel.pending.take_in_run();
    } else if (event = begin_run(kernel, event, through, left - 1); event == nullptr) {
      return count - left;
    }
    kernel.lp_table.template prefetch<ById>(kernel.pending.upcoming().target);
    kernel.running.handle(event);
    execute<Logged, ById>(kernel, *event);
  }
  end_run(kernel, event);
  return count;
}

template <bool Logged, bool ById = false, class Kernel>
[[gnu::hot, gnu::noinline]] WARPKIT_DETAIL_FLATTEN std::size_t execute_in_order(
    Kernel& kernel, Stamp through, std::size_t count) requires Kernel::Model::plain {
  return execute_loop<Logged, ById>(kernel, through, count);
}

template <bool Logged, bool ById = false, class Kernel>
[[gnu::hot, gnu::noinline]] std::size_t execute_in_order(Kernel& kernel, Stamp through,
                                                         std::size_t count) {
  return execute_loop<Logged, ById>(kernel, through, count);
}

/// Runs an LP's `start`, as if for an event at time 0 that precedes all others.
template <class Lp, class Kernel>
void start_lp(Kernel& kernel, LpId id) {
  auto& record = kernel.lp_table.template record<Lp>(id);
  const EventHeader cause{{0, make_tie(0, 0, id), cancel_tag}, id, 0};
  Context<Lp, LiveHost<Kernel, Lp, false>> context({&kernel, &record, &cause}, record.core, id,
                                                   cause.key);
  if constexpr (requires { record.state.start(context); }) {
    try {
      record.state.start(context);
    } catch (...) {
      Requests<Kernel>{&kernel, &cause}.threw();
    }
  }
}

}  // namespace warpkit::detail
