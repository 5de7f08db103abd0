// Whether copying a type would compile. std::is_copy_constructible checks only that a copy
// constructor is declared, so it accepts std::vector<std::unique_ptr<X>> and any struct that holds
// one. This searches the parts of a type for one that cannot be copied. It looks only into types
// whose copy is known to copy each part: aggregates, and the standard containers and wrappers.
#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

#include <boost/mp11/algorithm.hpp>
#include <boost/mp11/set.hpp>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>

namespace warpkit::detail {
namespace copying {

namespace mp = boost::mp11;

template <class T>
concept DeclaresCopyable = std::same_as<decltype(T::copyable), const bool> && requires {
  typename std::bool_constant<T::copyable>;
};

/// An allocator with its own `construct` decides how elements are copied, and may clone them.
template <class Allocator, class Element>
concept ConstructsElements = !is_from_std<Allocator>() &&
                             requires(Allocator & allocator, Element* place, const Element& from) {
  allocator.construct(place, from);
};

template <class T>
concept StandardContainer = is_from_std<T>() && requires {
  requires !ConstructsElements<typename T::allocator_type, typename T::value_type>;
};

/// Marks a part of a container, whose copy constructor has yet to be checked. That of any other
/// part was checked with the type that holds it, and may be protected or private.
template <class T>
struct Element {};

template <class T>
using KeyCompare = Element<typename T::key_compare>;
template <class T>
using ValueCompare = Element<typename T::value_compare>;
template <class T>
using Hasher = Element<typename T::hasher>;
template <class T>
using KeyEqual = Element<typename T::key_equal>;

/// A list of `Part<T>` if that exists, and otherwise an empty one.
template <class T, template <class> class Part>
using IfPresent = mp::mp_remove<mp::mp_list<mp::mp_eval_or<void, Part, T>>, void>;

// What `inspect` returns for a type, unless it returns a list of the parts to inspect next.
using Copyable = mp::mp_list<>;
struct NotCopyable {};
struct UnlistedMembers {};  ///< an aggregate whose members no structured binding can name

template <class T>
auto inspect_parts() {
  if constexpr (std::is_array_v<T>) {
    return mp::mp_list<std::remove_extent_t<T>>{};
  } else if constexpr (is_std_array<T>) {
    return mp::mp_if_c<std::tuple_size_v<T> == 0, Copyable, mp::mp_list<typename T::value_type>>{};
  } else if constexpr (is_a<T, std::optional> || is_a<T, std::pair> || is_a<T, std::tuple> ||
                       is_a<T, std::variant>) {
    return mp::mp_rename<T, mp::mp_list>{};
  } else if constexpr (StandardContainer<T>) {
    return mp::mp_append<mp::mp_list<Element<typename T::value_type>>, IfPresent<T, KeyCompare>,
                         IfPresent<T, Hasher>, IfPresent<T, KeyEqual>>{};
  } else if constexpr (requires { requires(is_from_std<T>()) && ContainerAdaptor<T>; }) {
    return mp::mp_push_back<IfPresent<T, ValueCompare>, typename T::container_type>{};
  } else if constexpr (!std::is_aggregate_v<T> || std::is_union_v<T>) {
    return Copyable{};
  } else if constexpr (constexpr std::size_t count = members::count<T>(); count > 0) {
    using Members = decltype(members::declared(members::Count<count>{}, std::declval<T&>()));
    return mp::mp_rename<Members, mp::mp_list>{};
  } else {
    return UnlistedMembers{};
  }
}

/// A reference, an incomplete type and a type that is not a class or an array have no parts.
template <class T>
concept MayHaveParts = (std::is_class_v<T> || std::is_union_v<T> || std::is_array_v<T>)&&requires {
  sizeof(T);
};

template <class T>
auto inspect(std::type_identity<T> /*type*/) {
  if constexpr (!MayHaveParts<T>) {
    return Copyable{};
  } else if constexpr (DeclaresCopyable<T>) {
    return mp::mp_if_c<T::copyable, Copyable, NotCopyable>{};
  } else if constexpr (std::is_trivially_copyable_v<T>) {
    return Copyable{};
  } else {
    return inspect_parts<T>();
  }
}

template <class T>
auto inspect(std::type_identity<Element<T>> /*type*/) {
  if constexpr (!MayHaveParts<T>) {
    return Copyable{};
  } else if constexpr (std::is_array_v<T>) {
    return mp::mp_list<Element<std::remove_extent_t<T>>>{};
  } else if constexpr (std::is_copy_constructible_v<T>) {
    return mp::mp_list<T>{};
  } else {
    return NotCopyable{};
  }
}

template <class T>
using Inspected = decltype(inspect(std::type_identity<std::remove_cv_t<T>>{}));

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
struct ToAnything {
  template <class T>
  operator T&() const&;
  template <class T>
  operator T() const&&;
  template <ConstructsFromAnything T>
  operator T() &&;
};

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
  requires(!ConstructsFromAnything<T> && !all_copyable<Seen>(mp::mp_list<T>{})) operator T() &&;
};
// NOLINTEND(google-explicit-constructor)

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wmissing-braces"
#pragma GCC diagnostic ignored "-Wconversion"
template <class T, class... Values>
constexpr bool initialises(mp::mp_list<Values...> /*values*/) {
  return requires { T{Values{}...}; };
}
#pragma GCC diagnostic pop

template <class Value, std::size_t N>
using Repeated = mp::mp_repeat_c<mp::mp_list<Value>, N>;

/// The most initialisers that T takes, up to 64, or 0. An array takes one for each element. `Found`
/// is the answer among the numbers below N.
template <class T, std::size_t N = 1, std::size_t Found = 0>
constexpr std::size_t most_initialisers() {
  if constexpr (N > 64) {
    return Found;
  } else if constexpr (initialises<T>(Repeated<ToAnything, N>{})) {
    return most_initialisers<T, N + 1, N>();
  } else if constexpr (Found > 0) {
    return Found;
  } else {
    return most_initialisers<T, N + 1>();  // A later member may need an initialiser.
  }
}

/// Whether T is found not to be copyable without inspecting `Parts<T>`.
template <class T, class Seen>
constexpr bool fails_inspection() {
  if constexpr (!std::same_as<Inspected<T>, UnlistedMembers>) {
    return std::same_as<Inspected<T>, NotCopyable>;
  } else if constexpr (constexpr std::size_t count = most_initialisers<T>(); count > 0) {
    return !initialises<T>(Repeated<ToCopyable<Seen>, count>{});
  } else {
    return false;
  }
}

template <class T>
using Parts = mp::mp_if<mp::mp_is_list<Inspected<T>>, Inspected<T>, mp::mp_list<>>;

/// A breadth-first search. It skips the types in `Seen`, and so ends on recursive types.
template <class Seen, class... Types>
constexpr bool all_copyable(mp::mp_list<Types...> /*types*/) {
  using New = mp::mp_set_difference<mp::mp_unique<mp::mp_list<Types...>>, Seen>;
  if constexpr (sizeof...(Types) == 0) {
    return true;
  } else if constexpr (!std::same_as<New, mp::mp_list<Types...>>) {
    return all_copyable<Seen>(New{});
  } else {
    using NowSeen = mp::mp_append<Seen, New>;
    return !(fails_inspection<Types, NowSeen>() || ...) &&
           all_copyable<NowSeen>(mp::mp_append<mp::mp_list<>, Parts<Types>...>{});
  }
}

template <class T>
constexpr bool can_copy() {
  if constexpr (std::is_copy_constructible_v<T>) {
    return all_copyable<mp::mp_list<>>(mp::mp_list<T>{});
  } else {
    return false;
  }
}

}  // namespace copying

/// Whether copy-constructing a T would compile, as far as its parts can be seen. A class that is
/// neither an aggregate nor a standard container or wrapper counts as copyable if it declares a
/// copy constructor, even implicitly.
///
/// Any class can say that it is not, with a public `static constexpr bool copyable = false;`.
/// With `copyable = true` its parts are not searched. A derived class inherits the declaration.
template <class T>
inline constexpr bool is_copyable = copying::can_copy<T>();

}  // namespace warpkit::detail
