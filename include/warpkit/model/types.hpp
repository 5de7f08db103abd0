// What the library learns about a model from its types.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <boost/mp11/algorithm.hpp>
#include <boost/mp11/bind.hpp>
#include <boost/mp11/tuple.hpp>

#include <warpkit/base/error.hpp>
#include <warpkit/model/ids.hpp>
#include <warpkit/model/key.hpp>
#include <warpkit/model/units.hpp>

namespace warpkit {

/// The model's names, for policies and observers, which do not see its types.
struct ModelInfo {
  struct Kind {
    std::size_t lp_type = 0;  ///< an index into `lp_types`
    std::string_view event;
  };
  std::vector<std::string_view> lp_types;
  /// Every pair of an LP type and an event type that it handles. No handler sees kind 0.
  std::vector<Kind> kinds;
  LpId lps = 0;
  std::string time_unit{};  ///< as in "ns"; empty if the time is a plain number
};

namespace detail {

namespace mp = boost::mp11;

template <class T>
using Type = std::type_identity<T>;

template <class Lp>
using TimeMember = typename Lp::Time;
/// A list of the LP's `Time`, or an empty one.
template <class Lp>
using NamedTime = mp::mp_remove<mp::mp_list<mp::mp_eval_or<void, TimeMember, Lp>>, void>;

struct NoShared {};
template <class Lp>
using SharedMember = typename Lp::Shared;
template <class Lp>
using SharedOf = mp::mp_eval_or<NoShared, SharedMember, Lp>;

template <class Lp>
using EventsMember = typename Lp::Events;
template <class Lp>
using EventsOf = mp::mp_rename<mp::mp_eval_or<Events<>, EventsMember, Lp>, mp::mp_list>;

template <class Lp, class E>
concept Handles = mp::mp_contains<EventsOf<Lp>, E>::value;

template <class Lp>
concept Elapses = requires {
  requires Lp::elapses;
};

template <class E>
concept InBackground = requires {
  requires std::same_as<std::bool_constant<E::in_background>, std::true_type>;
};

/// A name that both bases have is ambiguous, whatever its kind or access in the LP.
struct Names {
  int start;
  int finish;
  int undo;
};
template <class Lp>
struct WithNames : std::conditional_t<std::is_final_v<Lp>, NoShared, Lp>, Names {};

/// The LP has a member of that name, and it is not known to be data.
template <class Lp>
concept MeansToStart = !requires(WithNames<Lp> & both) {
  both.start;
}
&&!requires { requires std::is_object_v<decltype(Lp::start)>; };
template <class Lp>
concept MeansToFinish = !requires(WithNames<Lp> & both) {
  both.finish;
}
&&!requires { requires std::is_object_v<decltype(Lp::finish)>; };

template <class E>
constexpr std::uint8_t priority_of() {
  if constexpr (requires { std::integral_constant<int, static_cast<int>(E::priority)>{}; }) {
    constexpr int priority = static_cast<int>(E::priority);
    static_assert(priority >= -128 && priority <= 127, "A priority lies between -128 and 127.");
    return static_cast<std::uint8_t>(priority + 128);
  } else {
    return 128;
  }
}

template <class T>
std::size_t heap_bytes_of(const T& value) {
  if constexpr (requires { value.heap_bytes(); }) {
    return static_cast<std::size_t>(value.heap_bytes());
  } else {
    static_assert(
        !requires(T & changeable) { changeable.heap_bytes(); }, "Declare `heap_bytes` const.");
    return 0;
  }
}

/// Other payloads live in a pool, and the event holds their address.
template <class E>
concept Inline = std::is_trivially_copyable_v<E> && sizeof(E) <= 32 && alignof(E) <= 8;

/// The payload of the event that silences a cancelled timer.
struct TimerCancel {};

template <class L, class E>
struct Kind {
  using Lp = L;
  using Event = E;
  static constexpr std::size_t bytes = !Inline<E>           ? sizeof(void*)
                                       : std::is_empty_v<E> ? 0
                                                            : sizeof(E);
};

template <class Lp>
using KindsOf = mp::mp_transform_q<mp::mp_bind_front<Kind, Lp>, EventsOf<Lp>>;

template <class... Kinds>
constexpr std::size_t widest(mp::mp_list<Kinds...> /*kinds*/) {
  return (std::max({std::size_t{0}, Kinds::bytes...}) + 7) / 8 * 8;
}

template <class List>
struct Model;

template <class... Lp>
struct Model<Lps<Lp...>> {
  using Types = mp::mp_list<Lp...>;
  using Kinds = mp::mp_append<KindsOf<Lp>...>;
  using EventTypes = mp::mp_unique<mp::mp_append<EventsOf<Lp>...>>;
  using NamedTimes = mp::mp_unique<mp::mp_append<NamedTime<Lp>...>>;
  using UserTime = mp::mp_first<mp::mp_push_back<NamedTimes, double>>;
  using Time = TicksOf<UserTime>;
  using SharedTypes = mp::mp_unique<mp::mp_list<SharedOf<Lp>...>>;

  static constexpr bool lists_events = (mp::mp_valid<EventsMember, Lp>::value && ...);
  static_assert(lists_events,
                "Each LP type lists what it handles: add `using Events = warpkit::Events<...>;`.");
  static_assert(TimeType<Time>,
                "An LP's `Time` is double, std::int64_t, or a std::chrono::duration of either.");
  static_assert(mp::mp_size<NamedTimes>::value <= 1,
                "All LP types use one kind of time: keep one `using Time = ...;`.");
  static_assert(mp::mp_is_set<Types>::value && mp::mp_is_set<Kinds>::value,
                "A type is listed twice in Lps<...> or Events<...>: name it once.");
  static_assert(sizeof...(Lp) <= 256, "A model has 256 LP types at most.");

  static constexpr bool is_sound = lists_events && TimeType<Time> &&
                                   mp::mp_size<NamedTimes>::value <= 1 &&
                                   mp::mp_is_set<Types>::value && mp::mp_is_set<Kinds>::value;

  static constexpr bool one_type = sizeof...(Lp) == 1;
  static constexpr bool plain = (std::is_trivially_copyable_v<Lp> && ...) &&
                                mp::mp_all_of<EventTypes, std::is_trivially_copyable>::value;
  static constexpr std::size_t payload_bytes = widest(Kinds{});
  static constexpr TimeScale scale{std::same_as<Time, std::int64_t>};

  template <class L>
  static constexpr std::size_t index = mp::mp_find<Types, L>::value;

  template <class L>
  static constexpr std::size_t shared_index = mp::mp_find<SharedTypes, SharedOf<L>>::value;

  [[gnu::always_inline]] static std::size_t type_of(const auto& environment, LpId id) {
    return one_type ? 0 : environment.type_of(id);
  }

  /// The tag of an `E` sent to an `L`; `cancel_tag` if `L` does not handle it.
  template <class L, class E>
  static constexpr std::uint16_t kind =
      Handles<L, E> ? mp::mp_find<Kinds, Kind<L, E>>::value + 1 : cancel_tag;

  template <class E>
  static constexpr std::array<std::uint16_t, sizeof...(Lp)> kind_by_type{kind<Lp, E>...};

  /// By tag.
  static constexpr auto in_background = []<class... K>(mp::mp_list<K...>) {
    return std::array<bool, sizeof...(K) + 1>{false, InBackground<typename K::Event>...};
  }(Kinds{});
  static constexpr bool has_background = []<class... E>(mp::mp_list<E...>) {
    return (InBackground<E> || ...);
  }(EventTypes{});

  /// Calls `visit(Type<Lp>)`.
  [[gnu::always_inline]] static decltype(auto) with_type(std::size_t type, const auto& visit) {
    return mp::mp_with_index<sizeof...(Lp)>(type, [&](auto at) -> decltype(auto) {
      return visit(Type<mp::mp_at<Types, decltype(at)>>{});
    });
  }

  /// Calls `visit(Kind<Lp, Event>)`, unless the tag is `cancel_tag`; says whether it did.
  [[gnu::always_inline]] static bool with_kind(std::uint16_t tag, const auto& visit) {
    return with_kind(tag, visit, Kinds{});
  }

 private:
  template <class... K>
  [[gnu::always_inline]] static bool with_kind([[maybe_unused]] std::uint16_t tag,
                                               const auto& visit, mp::mp_list<K...> /*kinds*/) {
    return ((tag == mp::mp_find<Kinds, K>::value + 1 && (visit(K{}), true)) || ...);
  }
};

// Finds the LP type that a factory makes or a function reads, so that a call need not name it.

template <class Named, class Found>
using Either = std::conditional_t<std::is_void_v<Named>, Found, Named>;

// Never defined: only their types are asked for.
template <class Member, class Lp>
Lp subject(Member Lp::*member);
template <class Result, class Lp>
Lp subject(Result (*function)(const Lp&));
template <class Result, class Callable, class Lp>
Lp argument(Result (Callable::*call)(const Lp&) const);
template <class Result, class Callable, class Lp>
Lp argument(Result (Callable::*call)(const Lp&));
template <class Callable>
auto subject(const Callable& callable) -> decltype(argument(&Callable::operator()));

template <class Named, class Map, class Types>
constexpr auto mapped_lp() {
  if constexpr (!std::is_void_v<Named>) {
    return Type<Named>{};
  } else if constexpr (mp::mp_size<Types>::value == 1) {
    return Type<mp::mp_first<Types>>{};
  } else {
    static_assert(
        requires(Map map) { subject(map); },
        "Say which LP type this reads: give the function a parameter of that type, as in "
        "[](const Router& router).");
    return Type<decltype(subject(std::declval<Map>()))>{};
  }
}

template <class Named, class Map, class Types>
using MappedLp = typename decltype(mapped_lp<Named, Map, Types>())::type;

}  // namespace detail
}  // namespace warpkit
