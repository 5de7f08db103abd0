// Carries out what a handler asks of its context, as the event is executed.
#pragma once

#include <utility>

#include <warpkit/core/lp_kernel.hpp>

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

}  // namespace warpkit::detail
