// Carries out what a handler asks of its context, as the event is executed.
#pragma once

#include <exception>
#include <functional>
#include <new>
#include <string>
#include <utility>

#include <warpkit/worker/routing.hpp>

namespace warpkit::detail {

/// An error counts only if its event commits, so it is kept as a halt just after that event.
template <class Site>
[[gnu::cold, gnu::noinline]] void note_error(Site& site, const EventHeader& event,
                                             const std::string& cause,
                                             std::exception_ptr exception) {
  std::string message = site.environment.describe(event.target);
  if (event.kind() == cancel_tag) {
    message += ", starting: ";
  } else {
    message += text(" at time ", to_time<typename Site::Model::Time>(event.key.time), ", handling ",
                    site.setting.model.kinds[event.kind()].event, ": ");
  }
  site.halts.add({with_tag(event.key, halt_tag), event, message + cause, std::move(exception)});
  site.set_limit();
}

/// Call in a catch block around a handler. Running out of memory may have left the worker itself
/// half-way, so it ends the run at once.
template <class Site>
[[gnu::cold, gnu::noinline]] void note_exception(Site& site, const EventHeader& event) {
  try {
    throw;
  } catch (const std::bad_array_new_length&) {
  } catch (const std::bad_alloc&) {
    throw;
  } catch (...) {  // NOLINT(bugprone-empty-catch): noted below
  }
  note_error(site, event, current_cause(), std::current_exception());
}

/// The rare actions of a handler.
template <class Site>
struct Voice {
  Site* site;
  const EventHeader* cause;

  [[nodiscard]] const auto& environment() const { return site->environment; }

  [[gnu::noinline]] void write(Output output, std::string text) const {
    site->effects.add({*cause, output.index, std::move(text)});
  }

  [[gnu::noinline]] void call(std::function<void()>&& callback) const {
    if (callback) site->effects.add({.cause = *cause, .callback = std::move(callback)});
  }

  [[gnu::cold, gnu::noinline]] void halt(const Key& at) const {
    site->halts.add({at, *cause});
    site->set_limit();
  }

  void fail(const std::string& message) const { note_error(*site, *cause, message, nullptr); }
};

/// `Logged` says whether the event can be undone.
template <class Site, class Lp, bool Logged>
struct LiveHost {
  using Config = typename Site::Config;
  using Model = typename Site::Model;
  using Event = typename Site::Event;
  static constexpr bool muted = false;
  static constexpr bool needs_lookahead = !Config::speculates && !Config::sequential;

  Site* site;
  typename Site::template PopulationOf<Lp>::Record* record;
  const EventHeader* cause;

  [[nodiscard]] const Environment<Model>& environment() const { return site->environment; }

  template <class E>
  [[gnu::always_inline]] void emit(const Key& key, LpId target, E&& payload) const {
    const EventHeader header{key, target, Config::speculates ? site->epoch : 0};
    const bool local = site->is_local(target);
    const auto side = static_cast<std::size_t>(!local);
    Event* event = site->stage.room(side);
    fill(*event, header, local, std::forward<E>(payload));
    if constexpr (Logged) log_send(header, local);
    [[maybe_unused]] const auto owner = [&] {
      return local ? site->setting.worker : site->directory.owner(target);
    };
    WARPKIT_DETAIL_HOOK(site->probe.sent(header, owner()));
    WARPKIT_DETAIL_HOOK(site->balancer.sent(record->load, owner()));
    if (key.time <= site->run_last.time) [[unlikely]] {
      if (local && key < site->run_last) return bypass_stage(*site, *event);
    }
    if (!site->stage.keep(side, event)) [[unlikely]]
      clear_stage(*site);
  }

  [[nodiscard]] Voice<Site> voice() const { return {site, cause}; }
  void write(Output output, std::string text) const { voice().write(output, std::move(text)); }
  void call(std::function<void()>&& callback) const { voice().call(std::move(callback)); }
  void halt(const Key& at) const { voice().halt(at); }

 private:
  [[gnu::always_inline]] static void copy(EventHeader& to, const EventHeader& from) {
    to.key.time = from.key.time;
    to.key.tie = from.key.tie;
    to.key.serial = from.key.serial;
    to.target = from.target;
    to.identity = from.identity;
  }

  template <class E>
  [[gnu::always_inline]] void fill(Event& event, const EventHeader& header,
                                   [[maybe_unused]] bool local, E&& payload) const {
    copy(event, header);
    if constexpr (Config::marks) {
      event.mark = Config::Sync::depart(record->mark, !local,
                                        Model::scale.span(cause->key.time, header.key.time));
    }
    site->payloads.construct(event, std::forward<E>(payload));
  }

  [[gnu::always_inline]] void log_send(const EventHeader& header,
                                       [[maybe_unused]] bool local) const {
    auto& sends = site->template population<Lp>().history.sends;
    auto* send = sends.room();
    copy(*send, header);
    if constexpr (Config::holds) {
      send->offset_bin = local ? std::uint8_t{Offsets::bins}
                               : Offsets::bin(Model::scale.span(site->gvt, header.key.time));
      if (!local) ++site->offsets.sent[send->offset_bin];
    }
    sends.append();
  }
};

}  // namespace warpkit::detail
