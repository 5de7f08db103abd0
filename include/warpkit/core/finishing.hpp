// Calls an LP's `finish`.
#pragma once

#include <warpkit/core/record.hpp>
#include <warpkit/kernel/kernel.hpp>

namespace warpkit::detail {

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
