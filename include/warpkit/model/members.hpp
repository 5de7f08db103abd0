// Reaches the members of a plain struct without its help: initialisation tells how many there are,
// and a structured binding names them.
#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include <boost/preprocessor/repetition/enum.hpp>
#include <boost/preprocessor/repetition/enum_params.hpp>
#include <boost/preprocessor/repetition/repeat_from_to.hpp>

namespace warpkit::detail::members {

template <std::size_t N>
using Count = std::integral_constant<std::size_t, N>;

// Initialisers that fit any member, a union only, and a base of `Derived` only. Never evaluated.
struct Any {
  template <class T>
  operator T() const;  // NOLINT(google-explicit-constructor)
};
struct AnyUnion {
  template <class T>
  requires std::is_union_v<T>
  operator T() const;  // NOLINT(google-explicit-constructor)
};
template <class Derived>
struct AnyBase {
  template <class T>
  requires(std::is_base_of_v<T, Derived> && !std::is_same_v<T, Derived>) operator T()
      const;  // NOLINT(google-explicit-constructor)
};

template <class T, class Last>
constexpr bool takes(...) {
  return false;
}

// `takes<T, Last>(Count<n>)`: n members can be initialised by `{}`, which takes an array whole, and
// one more by a `Last` unless that is void.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wconversion"
// clang-format off
#define WARPKIT_BRACES(z, n, unused) {}
#define WARPKIT_MEMBERS(z, n, unused)                                                   \
  template <class T, class Last>                                                        \
  constexpr bool takes(Count<n>) {                                                      \
    if constexpr (std::is_void_v<Last>) {                                               \
      return requires { T{BOOST_PP_ENUM_##z(n, WARPKIT_BRACES, ~)}; };                  \
    } else {                                                                            \
      return requires { T{BOOST_PP_ENUM_##z(n, WARPKIT_BRACES, ~), Last{}}; };          \
    }                                                                                   \
  }                                                                                     \
  template <class T, class Visit>                                                       \
  void apply(Count<n>, const T& value, const Visit& visit) {                            \
    const auto& [BOOST_PP_ENUM_PARAMS_Z(z, n, member)] = value;                         \
    visit(BOOST_PP_ENUM_PARAMS_Z(z, n, member));                                        \
  }
BOOST_PP_REPEAT_FROM_TO(1, 41, WARPKIT_MEMBERS, ~)
#undef WARPKIT_MEMBERS
#undef WARPKIT_BRACES
// clang-format on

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
  } else if constexpr (takes<T, void>(Count<N + 1>{})) {
    return count<T, N + 1>();
  } else {
    return takes<T, Any>(Count<N>{}) ? 0 : N;
  }
}
#pragma GCC diagnostic pop

}  // namespace warpkit::detail::members
