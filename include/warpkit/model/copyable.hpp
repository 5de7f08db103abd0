// Whether copying a type would compile. std::is_copy_constructible checks only that a copy
// constructor is declared, so it accepts std::vector<std::unique_ptr<X>> and any struct that holds
// one. This searches the parts of a type for one that cannot be copied. It looks only into types
// whose copy is known to copy each part: aggregates, and the standard containers and wrappers.
#pragma once

#include <concepts>
#include <cstddef>
#include <type_traits>
#include <utility>

#include <boost/mp11/algorithm.hpp>
#include <boost/mp11/set.hpp>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/serial/shape.hpp>

namespace warpkit::detail {
namespace copying {

template <class T>
concept DeclaresCopyable = std::same_as<decltype(T::copyable), const bool> && requires {
  typename std::bool_constant<T::copyable>;
};

/// An allocator with its own `construct` decides how elements are copied, and may clone them.
template <class T>
concept ClonesElements = is_from_std<T>() && !is_from_std<typename T::allocator_type>() &&
                         requires(typename T::allocator_type allocator,
                                  typename T::value_type* element) {
  allocator.construct(element, std::as_const(*element));
};

/// A reference, an incomplete type and a type that is not a class or an array have no parts.
template <class T>
concept MayHaveParts = (std::is_class_v<T> || std::is_union_v<T> || std::is_array_v<T>)&&requires {
  sizeof(T);
};

template <class T>
concept LacksCopyConstructor = MayHaveParts<T> && !std::is_copy_constructible_v<T>;

template <class Seen, class... Types>
constexpr bool all_copyable(mp::mp_list<Types...> /*types*/);

struct Unrelated {};

/// Choosing such a constructor, if it is constexpr, would compile its body for the wrong type.
template <class T>
concept ConstructsFromAnything =
    MayHaveParts<T> && !is_from_std<T>() && std::is_convertible_v<Unrelated, T>;

// Where the members of an aggregate cannot be listed, it is initialised twice: from values that
// convert to any type, and from values that convert to copyable types only. If just the first
// compiles, some base or member cannot be copied. Neither is ever evaluated.
//
// A member that is a reference binds to the result of `operator T&`. Any other member uses
// `operator T`, which is the better match for an rvalue. A member's constructor template, such as
// std::variant's, is preferred to the const operators but not to the others.
// NOLINTBEGIN(google-explicit-constructor)
template <class Seen>
class ToCopyable {
 public:
  template <class T>
  operator T&() const&;
  template <class T>
  operator T() const&&;
  template <ConstructsFromAnything T>
  operator T() &&;

 private:
  // If this were deleted, Clang would go on to initialise the first member of an aggregate T.
  template <class T>
  requires(!std::is_void_v<Seen> && !ConstructsFromAnything<T> &&
           !all_copyable<Seen>(mp::mp_list<T>{}))
  operator T() &&;
};
// NOLINTEND(google-explicit-constructor)

/// With `void` for the types seen, nothing is searched or refused.
using ToAnything = ToCopyable<void>;

/// Stands for a part that cannot be copied, and ends the search.
struct NotCopyable {};

template <bool Copyable>
using Verdict = mp::mp_if_c<Copyable, mp::mp_list<>, mp::mp_list<NotCopyable>>;

/// A container declares a copy constructor whether or not its parts have one. That of a struct's
/// member was checked with the struct, and may be protected or private.
template <class... Parts>
auto inspect_held(mp::mp_list<Parts...> parts) {
  constexpr bool lacking = (LacksCopyConstructor<std::remove_all_extents_t<Parts>> || ...);
  return mp::mp_if_c<lacking, Verdict<false>, decltype(parts)>{};
}

/// Returns a list of the types to inspect next.
template <class T, class Seen>
auto inspect() {
  if constexpr (!MayHaveParts<T>) {
    return Verdict<true>{};
  } else if constexpr (DeclaresCopyable<T>) {
    return Verdict<T::copyable>{};
  } else if constexpr (std::is_trivially_copyable_v<T> || std::is_union_v<T> || ClonesElements<T>) {
    return Verdict<true>{};
  } else if constexpr (std::is_array_v<T>) {
    return serial::PartsOf<T>{};
  } else if constexpr (serial::standard_shape<T>() != serial::Shape::opaque) {
    return inspect_held(mp::mp_append<serial::PartsOf<T>, serial::FunctionsOf<T>>{});
  } else if constexpr (!std::is_aggregate_v<T>) {
    return Verdict<true>{};
  } else if constexpr (members::count<T>() > 0) {
    return members::TypesOf<T>{};
  } else {
    constexpr std::size_t count = members::most_initialisers<T, ToAnything>();
    using Copies = members::Repeated<ToCopyable<Seen>, count>;
    return Verdict<(count == 0 || members::initialises<T>(Copies{}))>{};
  }
}

/// A breadth-first search. It skips the types in `Seen`, and so ends on recursive types.
template <class Seen, class... Types>
constexpr bool all_copyable(mp::mp_list<Types...> /*types*/) {
  using New = mp::mp_set_difference<mp::mp_unique<mp::mp_list<std::remove_cv_t<Types>...>>, Seen>;
  if constexpr (mp::mp_empty<New>::value) {
    return true;
  } else if constexpr (mp::mp_contains<New, NotCopyable>::value) {
    return false;
  } else if constexpr (!std::same_as<New, mp::mp_list<Types...>>) {
    return all_copyable<Seen>(New{});
  } else {
    using NowSeen = mp::mp_append<Seen, New>;
    return all_copyable<NowSeen>(mp::mp_append<decltype(inspect<Types, NowSeen>())...>{});
  }
}

template <class T>
concept CanCopy = std::is_copy_constructible_v<T> && all_copyable<mp::mp_list<>>(mp::mp_list<T>{});

}  // namespace copying

/// Whether copy-constructing a T would compile, as far as its parts can be seen. A class that is
/// neither an aggregate nor a standard container or wrapper counts as copyable if it declares a
/// copy constructor, even implicitly.
///
/// Any class can say that it is not, with a public `static constexpr bool copyable = false;`.
/// With `copyable = true` its parts are not searched. A derived class inherits the declaration.
template <class T>
inline constexpr bool is_copyable = copying::CanCopy<T>;

}  // namespace warpkit::detail
