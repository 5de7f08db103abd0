// Carries out what a handler asks of its context, as the event is executed.
#pragma once

#include <exception>
#include <functional>
#include <string>
#include <utility>

#include <warpkit/worker/kernel.hpp>

namespace warpkit::detail {

/// The rare actions of a handler, which take place only if its event commits.
template <class Kernel>
struct Requests {
  Kernel* kernel;
  const EventHeader* cause;

  [[nodiscard]] const auto& environment() const { return kernel->lp_table.world(); }

  [[gnu::noinline]] void write(Output output, std::string text) const {
    kernel->effects.add({*cause, output.index, std::move(text)});
  }

  [[gnu::noinline]] void call(std::function<void()>&& callback) const {
    if (callback) kernel->effects.add({.cause = *cause, .callback = std::move(callback)});
  }

  [[gnu::cold, gnu::noinline]] void halt(const Key& at) const {
    kernel->halts.add({at, *cause});
    kernel->update_limit();
  }

  /// An error is kept as a halt just after its event.
  [[gnu::cold, gnu::noinline]] void fail(const std::string& why,
                                         std::exception_ptr exception = nullptr) const {
    kernel->halts.add({with_tag(cause->key, halt_tag), *cause,
                       text(environment().describe(cause->target, cause->key), ": ", why),
                       std::move(exception)});
    kernel->update_limit();
  }

  /// Call in a catch block around a handler.
  [[gnu::cold, gnu::noinline]] void threw() const {
    rethrow_if_out_of_memory();
    fail(current_cause(), std::current_exception());
  }
};

/// `Logged` says whether the event can be undone.
template <class Kernel, class Lp, bool Logged>
struct LiveHost {
  using Config = typename Kernel::Config;
  using Model = typename Kernel::Model;
  static constexpr bool muted = false;

  Kernel* kernel;
  Record<Config, Lp>* record;
  const EventHeader* cause;

  [[nodiscard]] const Environment<Model>& environment() const { return kernel->lp_table.world(); }

  template <class E>
  [[gnu::always_inline]] void post(const Key& key, LpId target, E&& payload) const {
    const EventHeader header{key, target, Config::speculates ? kernel->router.identity() : 0};
    const bool local = kernel->lp_table.has(target);
    if constexpr (Config::lazy && Logged) {
      if (target != cause->target &&
          kernel->sends.repeats(header, std::as_const(payload), cause->key, kernel->clocks.gvt,
                                kernel->router)) {
        ++kernel->counters.repeated_sends;
        consume(std::forward<E>(payload));
        return announce(header, local);
      }
    }
    // A worker that logs nothing usually has all LPs, so the event is staged as local without a
    // test. If it does not have them all, the router separates the remote events later.
    const bool staged_here = (Config::speculates && !Logged) || local;
    auto* event = kernel->router.room(staged_here);
    copy_header(*event, header);
    if constexpr (Config::marks) {
      event->mark =
          Config::Sync::depart(record->mark, !local, Model::scale.span(cause->key.time, key.time));
    }
    kernel->payloads.construct(*event, std::forward<E>(payload));
    if constexpr (std::same_as<E, Cancellation>) kernel->pending.expect_cancellation();
    announce(header, local);
    if (const Key& last = kernel->pending.run_last(); key.time <= last.time) [[unlikely]] {
      if (key < last && kernel->lp_table.has(target)) return kernel->router.rush(*event);
    }
    kernel->router.keep(staged_here, event);
  }

  /// Tells the log and the policies of a send.
  [[gnu::always_inline]] void announce(const EventHeader& header,
                                       [[maybe_unused]] bool local) const {
    if constexpr (Logged) {
      kernel->history.template log<Lp>().sent(header);
      kernel->router.measure(header, local, cause->key.time, kernel->clocks.gvt);
    }
    [[maybe_unused]] const auto owner = [&] {
      return local ? kernel->setting.worker : kernel->lp_table.directory().owner(header.target);
    };
    WARPKIT_DETAIL_HOOK(kernel->probe.sent(header, owner()));
    WARPKIT_DETAIL_HOOK(kernel->probe.staged(header, local));
    WARPKIT_DETAIL_HOOK(kernel->balancer.sent(record->load, owner()));
  }

  [[nodiscard]] Requests<Kernel> requests() const { return {kernel, cause}; }
  void write(Output output, std::string text) const { requests().write(output, std::move(text)); }
  void call(std::function<void()>&& callback) const { requests().call(std::move(callback)); }
  void halt(const Key& at) const { requests().halt(at); }
};

}  // namespace warpkit::detail
