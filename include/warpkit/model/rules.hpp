// The mistakes in a handler that the compiler can see. A call that breaks a rule is left out, and
// `assert_none` says why. That depends on no policy, so it speaks once.
#pragma once

#include <concepts>

#include <warpkit/model/types.hpp>
#include <warpkit/model/units.hpp>

namespace warpkit::detail {

enum class Mistake { none, order, no_unit, needless_unit, finer_unit, unknown_event, wrong_target };

template <class Time, class Delay>
constexpr Mistake mistake_in_delay() {
  if constexpr (HasUnit<Time> && HasUnit<Delay>) {
    return converts_exactly<Time, Delay> ? Mistake::none : Mistake::finer_unit;
  } else if constexpr (HasUnit<Delay>) {
    return Mistake::needless_unit;
  } else if constexpr (!std::constructible_from<TicksOf<Time>, Delay>) {
    return Mistake::order;
  } else {
    return HasUnit<Time> ? Mistake::no_unit : Mistake::none;
  }
}

/// `Target` is the receiver's type, or void if only its id is known.
template <class Model, class Target, class Delay, class E>
constexpr Mistake mistake_in_send() {
  const Mistake in_delay = mistake_in_delay<typename Model::UserTime, Delay>();
  if (in_delay != Mistake::none) return in_delay;
  if (!std::is_void_v<Target> && !Handles<Target, E>) return Mistake::wrong_target;
  return mp::mp_contains<typename Model::EventTypes, E>::value ? Mistake::none
                                                               : Mistake::unknown_event;
}

/// Returns whether there is no mistake.
template <Mistake Made>
constexpr bool assert_none() {
  static_assert(Made != Mistake::order,
                "A send needs a delay, and before the event: send(to, delay, event), "
                "set_timer(delay, event).");
  static_assert(Made != Mistake::no_unit,
                "This model's time has a unit, so give the delay one, as in 10ns.");
  static_assert(Made != Mistake::needless_unit,
                "This model's time is a plain number. To use units, give one LP type "
                "`using Time = std::chrono::nanoseconds;` or the like.");
  static_assert(Made != Mistake::finer_unit,
                "The delay's unit is finer than this model's `Time`: make that finer, or round the "
                "delay with std::chrono::round.");
  static_assert(Made != Mistake::unknown_event,
                "No LP type handles this event: add it to the receiver's Events<...>.");
  static_assert(Made != Mistake::wrong_target,
                "The target's type does not handle this event: add it to that LP's Events<...>.");
  return Made == Mistake::none;
}

}  // namespace warpkit::detail
