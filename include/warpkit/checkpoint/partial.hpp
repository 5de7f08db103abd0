// Copies only the part of an LP that an event may change (Wilmarth, "POSE: Scalable General-Purpose
// Parallel Discrete Event Simulation", section 4.3.4). The LP names it:
//
//   auto touches(const Deposit& event) { return std::tie(total, accounts[event.account]); }
//
// `touches` is called again to restore that part, so the places that it names must not depend on
// anything that a handler changes. Before an event for which it has no `touches`, the whole LP is
// copied.
#pragma once

#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <warpkit/checkpoint/policy.hpp>

namespace warpkit::detail {

template <class Lp, class E>
using Touched = decltype(std::declval<Lp&>().touches(std::declval<const E&>()));

template <class Lp, class E>
using CopyOfTouched = mp::mp_transform<std::remove_cvref_t, Touched<Lp, E>>;

template <class Lp, class E>
concept NamesItsPart = mp::mp_valid<Touched, Lp, E>::value;

}  // namespace warpkit::detail

namespace warpkit::checkpoint {

/// Copies only what the LP's `touches(event)` names, or the whole LP if it has none for the event.
struct Partial {
  static constexpr Axis axis = Axis::checkpoint;
  static constexpr std::string_view name = "checkpoint::Partial";

  template <class Lp, class Facts>
  class Keeper {
    static_assert(std::is_copy_constructible_v<Lp> && std::is_move_assignable_v<Lp>,
                  "checkpoint::Partial copies the whole LP before an event that has no `touches`. "
                  "Make it copyable, with no const or reference member.");

    template <class E>
    using Part = detail::mp::mp_eval_or<std::monostate, detail::CopyOfTouched, Lp, E>;
    template <class E>
    static constexpr std::size_t index = detail::mp::mp_find<detail::EventsOf<Lp>, E>::value + 1;

   public:
    /// The first alternative holds one whole LP, on the heap so that the log stays small.
    using Saved = detail::mp::mp_rename<
        detail::mp::mp_push_front<detail::mp::mp_transform<Part, detail::EventsOf<Lp>>,
                                  std::vector<Lp>>,
        std::variant>;
    using Extra = Empty;

    explicit Keeper(const Setting& /*setting*/) {}

    template <class E>
    static Saved save_before(Lp& lp, [[maybe_unused]] const E& event) {
      if constexpr (detail::NamesItsPart<Lp, E>) {
        static_assert(
            detail::mp::mp_all_of<detail::Touched<Lp, E>, std::is_lvalue_reference>::value,
            "`touches` returns references to the members that may change: use std::tie.");
        try {
          return Saved(std::in_place_index<index<E>>, lp.touches(event));
        } catch (...) {  // NOLINT(bugprone-empty-catch): the event may be one that never commits
        }
      }
      return Saved(std::in_place_index<0>, std::size_t{1}, std::as_const(lp));
    }

    template <class E>
    static void undo(Lp& lp, Extra& /*extra*/, Saved& saved, [[maybe_unused]] const E& event,
                     const auto& /*context*/) {
      if (saved.index() == 0) {
        lp = std::move(std::get<0>(saved).front());
      } else if constexpr (detail::NamesItsPart<Lp, E>) {
        lp.touches(event) = std::move(std::get<index<E>>(saved));
      }
    }
  };
};

}  // namespace warpkit::checkpoint
