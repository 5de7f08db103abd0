// Reverse computation (Carothers, Perumalla and Fujimoto, "Efficient Optimistic Parallel
// Simulations Using Reverse Computation"): nothing is copied. A handler returns a record of what it
// overwrote, and `undo` restores the LP from that. A handler that throws has no record, so it must
// not have changed the LP before it threw.
#pragma once

#include <utility>
#include <variant>

#include <warpkit/checkpoint/policy.hpp>

namespace warpkit::detail {

/// An LP's `undo` may or may not take the context.
template <class Lp, class... Arguments>
void call_undo(Lp& lp, const auto& context, Arguments&&... arguments) {
  if constexpr (requires { lp.undo(std::forward<Arguments>(arguments)..., context); }) {
    lp.undo(std::forward<Arguments>(arguments)..., context);
  } else if constexpr (requires { lp.undo(std::forward<Arguments>(arguments)...); }) {
    lp.undo(std::forward<Arguments>(arguments)...);
  } else {
    static_assert(sizeof(Lp) == 0,
                  "checkpoint::Reverse needs `undo(const Event&, Record)` for each event, where "
                  "Record is what `handle` returns. Add it, or give the LP "
                  "`using Checkpoint = warpkit::checkpoint::Full;`.");
  }
}

}  // namespace warpkit::detail

namespace warpkit::checkpoint {

/// Undoes an event by calling the LP's `undo`, and never copies the LP.
struct Reverse {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Reverse";

  template <class Lp, class Facts>
  class Keeper {
    using Results = detail::mp::mp_transform<Facts::template Result, detail::EventsOf<Lp>>;
    template <class E>
    static constexpr std::size_t index = detail::mp::mp_find<detail::EventsOf<Lp>, E>::value + 1;

   public:
    /// The first alternative means that the handler threw.
    using Saved =
        detail::mp::mp_rename<detail::mp::mp_push_front<Results, std::monostate>, std::variant>;
    using Extra = Empty;

    explicit Keeper(const Setting& /*setting*/) {}

    Saved save(const Lp& /*lp*/, Extra& /*extra*/, const auto& /*moment*/) { return {}; }

    template <class E, class Result>
    void keep(Saved& saved, const E& /*event*/, Result&& result) {
      saved.template emplace<index<E>>(std::forward<Result>(result));
    }

    template <class E>
    void undo(Lp& lp, Extra& /*extra*/, Saved& saved, const E& event, const auto& context) {
      auto* record = std::get_if<index<E>>(&saved);
      if (record == nullptr) return;
      if constexpr (std::same_as<typename Facts::template Result<E>, std::monostate>) {
        detail::call_undo(lp, context, event);
      } else {
        detail::call_undo(lp, context, event, std::move(*record));
      }
    }
  };
};

}  // namespace warpkit::checkpoint
