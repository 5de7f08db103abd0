// Reaches the members of a plain struct without its help: initialisation tells how many there are,
// and a structured binding names them.
#pragma once

#include <cstddef>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

#include <boost/mp11/algorithm.hpp>
#include <boost/preprocessor/repetition/enum.hpp>
#include <boost/preprocessor/repetition/enum_params.hpp>
#include <boost/preprocessor/repetition/repeat.hpp>
#include <boost/preprocessor/repetition/repeat_from_to.hpp>

namespace warpkit::detail::members {

namespace mp = boost::mp11;

template <std::size_t N>
using Count = std::integral_constant<std::size_t, N>;

/// It may be that of an anonymous union or struct, which no structured binding can name.
template <class T>
constexpr bool is_unnamed() {
  const std::string_view name = static_cast<const char*>(__PRETTY_FUNCTION__);
  const auto says = [&](std::string_view words) { return name.find(words) != name.npos; };
  return says("unnamed union") || says("anonymous union") || says("unnamed struct") ||
         says("anonymous struct");
}

// Initialisers that fit any member, a reference, a class without a default constructor only, a
// union only, and a base of `Derived` only. Never evaluated.
// NOLINTBEGIN(google-explicit-constructor)
struct Any {
  template <class T>
  operator T() const;
};
struct AnyReference {
  template <class T>
  operator T&() const;
};
struct AnyWithoutDefault {
  template <class T>
  requires(!std::is_default_constructible_v<T>) operator T() const;
};
struct AnyUnion {
  template <class T>
  requires(std::is_union_v<T> || (std::is_class_v<T> && is_unnamed<T>())) operator T() const;
};
template <class Derived>
struct AnyBase {
  template <class T>
  requires(std::is_base_of_v<T, Derived> && !std::is_same_v<T, Derived>) operator T() const;
};

/// Fits what may be an anonymous union or struct.
struct AnyUnnamedUnion {
  template <class T>
  requires(is_unnamed<T>()) operator T() const;
};

// NOLINTEND(google-explicit-constructor)

template <class T, class... More>
constexpr bool takes(...) {
  return false;
}

// `takes<T, More...>(Count<n>)`: n members can be initialised by `{}`, which takes an array whole,
// and what follows by `More`. `assign` gives each array to `fill`, and sets each other member,
// which may be a bit-field, to `make(member)`.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wconversion"
// clang-format off
#define WARPKIT_BRACES(z, n, unused) {}
#define WARPKIT_TYPE(z, n, unused) decltype(member##n)
#define WARPKIT_ASSIGN(z, n, unused)                                                    \
  if constexpr (std::is_array_v<decltype(member##n)>) fill(member##n);                  \
  else member##n = make(member##n);
#define WARPKIT_MEMBERS(z, n, unused)                                                   \
  template <class T, class... More>                                                     \
  constexpr bool takes(Count<n>) {                                                      \
    return requires { T{BOOST_PP_ENUM_##z(n, WARPKIT_BRACES, ~), More{}...}; };         \
  }                                                                                     \
  template <class T, class Visit>                                                       \
  void apply(Count<n>, const T& value, const Visit& visit) {                            \
    const auto& [BOOST_PP_ENUM_PARAMS_Z(z, n, member)] = value;                         \
    visit(BOOST_PP_ENUM_PARAMS_Z(z, n, member));                                        \
  }                                                                                     \
  template <class T>                                                                    \
  auto declared(Count<n>, T& value) {                                                   \
    auto& [BOOST_PP_ENUM_PARAMS_Z(z, n, member)] = value;                               \
    return mp::mp_list<BOOST_PP_ENUM_##z(n, WARPKIT_TYPE, ~)>{};                        \
  }                                                                                     \
  template <class T, class Make, class Fill>                                            \
  void assign(Count<n>, T& value, const Make& make, const Fill& fill) {                 \
    auto& [BOOST_PP_ENUM_PARAMS_Z(z, n, member)] = value;                               \
    BOOST_PP_REPEAT_##z(n, WARPKIT_ASSIGN, ~)                                           \
  }
BOOST_PP_REPEAT_FROM_TO(1, 41, WARPKIT_MEMBERS, ~)
#undef WARPKIT_MEMBERS
#undef WARPKIT_ASSIGN
#undef WARPKIT_TYPE
#undef WARPKIT_BRACES
// clang-format on

/// Whether something that `{}` cannot initialise follows N members. An array of such things needs
/// an initialiser for each.
template <class T, std::size_t N, class... More>
constexpr bool goes_on() {
  if constexpr (sizeof...(More) == 16) {
    return takes<T, AnyReference>(Count<N>{});
  } else if constexpr (takes<T, Any, More...>(Count<N>{})) {
    // Going on to `AnyReference` would make Clang compile the member's copy constructor.
    return true;
  } else {
    return goes_on<T, N, Any, More...>();
  }
}

/// 0 where a structured binding might not compile: with a base, a union (which may be anonymous), a
/// member that `{}` cannot initialise, or more than 40 members.
template <class T, std::size_t N = 0>
constexpr std::size_t count() {
  if constexpr (N == 0 && (!std::is_aggregate_v<T> || std::is_union_v<T> ||
                           requires { std::tuple_size<T>::value; })) {
    return 0;
  } else if constexpr (N == 0 &&
                       (
                           requires { T{AnyBase<T>{}}; } || requires { T{AnyUnion{}}; })) {
    return 0;
  } else if constexpr (takes<T, AnyUnion>(Count<N>{})) {
    return 0;
  } else if constexpr (takes<T>(Count<N + 1>{})) {
    return count<T, N + 1>();
  } else {
    return goes_on<T, N>() ? 0 : N;
  }
}

template <class Value, std::size_t N>
using Repeated = mp::mp_repeat_c<mp::mp_list<Value>, N>;

template <class T, class... Values>
constexpr bool initialises(mp::mp_list<Values...> /*values*/) {
  return requires { T{Values{}...}; };
}

/// The most initialisers of type `Value` that an aggregate takes, up to N, or 0. A base takes one,
/// and an array one for each element.
template <class T, class Value, std::size_t N = 64>
constexpr std::size_t most_initialisers() {
  if constexpr (N == 0 || initialises<T>(Repeated<Value, N>{})) {
    return N;
  } else {
    return most_initialisers<T, Value, N - 1>();
  }
}

/// What fits at one place among initialisers that fit anything.
template <class T, class Before, class After>
struct Place;

template <class T, class... Before, class... After>
struct Place<T, mp::mp_list<Before...>, mp::mp_list<After...>> {
  template <class Here>
  static constexpr bool fits = initialises<T>(mp::mp_list<Before..., Here, After...>{});

  /// Braces would take several elements of an array, and leave too many initialisers after them.
  static constexpr bool is_one_member = requires { T{Before{}..., {}, After{}...}; }
  || requires { T{Before{}..., {AnyWithoutDefault{}}, After{}...}; };
};

template <class T, std::size_t I, std::size_t N>
using PlaceAmong = Place<T, Repeated<Any, I>, Repeated<Any, N - 1 - I>>;

template <class T, std::size_t N, std::size_t... I>
constexpr bool has_just(std::index_sequence<I...> /*each*/) {
  using Beyond = PlaceAmong<T, N, N + 1>;
  return ((PlaceAmong<T, I, N>::is_one_member &&
           !PlaceAmong<T, I, N>::template fits<AnyUnnamedUnion>)&&...) &&
         !PlaceAmong<T, 0, N>::template fits<AnyBase<T>> && !Beyond::is_one_member &&
         !Beyond::template fits<Any> && !Beyond::template fits<AnyReference>;
}

/// As `count`, and also with named unions and members that have no default constructor, if there
/// is no array. That takes longer to compile.
template <class T, std::size_t N = 40>
constexpr std::size_t count_thoroughly() {
  if constexpr (N == 0 || !std::is_aggregate_v<T> || std::is_union_v<T> || count<T>() > 0 ||
                requires { std::tuple_size<T>::value; }) {
    return count<T>();
  } else if constexpr (PlaceAmong<T, 0, N>::template fits<Any>) {
    return has_just<T, N>(std::make_index_sequence<N>()) ? N : 0;
  } else {
    return count_thoroughly<T, N - 1>();
  }
}
#pragma GCC diagnostic pop

/// For a struct whose members `count` or `count_thoroughly` finds.
template <class T>
using CountOf = Count<count_thoroughly<T>()>;

/// The types of a struct's members, as they are declared.
template <class T>
using TypesOf = decltype(declared(CountOf<T>{}, std::declval<T&>()));

/// Calls `visit` with each member of a struct.
template <class T>
void for_each(const T& value, const auto& visit) {
  members::apply(CountOf<T>{}, value, [&](const auto&... each) { (visit(each), ...); });
}

}  // namespace warpkit::detail::members
