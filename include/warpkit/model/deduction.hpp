// Finds the LP type that a factory makes or a function reads, so that a call need not name it.
#pragma once

#include <type_traits>

#include <warpkit/model/types.hpp>

namespace warpkit::detail {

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

}  // namespace warpkit::detail
