// Runs a logged event again: to coast forward, or to find the sends that a rollback must cancel.
#pragma once

#include <warpkit/core/payloads.hpp>
#include <warpkit/core/record.hpp>

namespace warpkit::detail {

template <class Model>
struct ReplayBackend : Backend<Model, true> {
  Vector<EventHeader>* sends;  ///< null while coasting

  template <class E>
  void post(const Key& key, LpId target, E&& event) const {
    consume(std::forward<E>(event));
    if (sends != nullptr) sends->push_back({key, target, 0});
  }
};

/// Returns whether a handler ran. One that throws leaves the LP as it did the first time.
template <class Lp, class Model, class Event>
[[gnu::noinline]] bool replay(Lp& lp, SystemState<Lp>& core, const Event& event,
                              const Environment<Model>& world, Vector<EventHeader>* sends) {
  if (update_timer_cancel(core.sends, event)) return false;
  Context<Lp, ReplayBackend<Model>> context({{&world}, sends}, core, event.target, event.key);
  try {
    Model::with_kind(event.kind(), [&]<class L, class E>(Kind<L, E>) {
      if constexpr (std::same_as<L, Lp>)
        static_cast<void>(
            static_cast<L&>(lp).handle(Payloads<Model, Event>::template get<E>(event), context));
    });
  } catch (...) {
    rethrow_if_out_of_memory();
  }
  return true;
}

}  // namespace warpkit::detail
