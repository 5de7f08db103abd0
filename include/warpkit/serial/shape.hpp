// How a type is taken apart, for serialization and by model/copyable.hpp. Standard containers are
// known by their namespace and their members, so that a model pays for no container's header that
// it does not use.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

#include <boost/mp11/algorithm.hpp>

#include <warpkit/base/members.hpp>
#include <warpkit/base/type_traits.hpp>
#include <warpkit/serial/bytes.hpp>

namespace warpkit {

template <class T>
struct Serializer;

namespace detail {

namespace mp = boost::mp11;

// A serializer's base tells where it comes from. A program's own has none of these.

/// Copies the object's bytes.
template <class T>
struct Verbatim {};

/// Takes the value apart, if it can.
template <class T>
struct Walked {};

namespace snapshot {
class Trace;

/// Defined by the cereal adapter. It has `write` and `read`, which are `save` and `load` with a
/// `Trace*`.
template <class T>
struct Traced;
}  // namespace snapshot

template <class T>
concept IsVerbatim = std::is_base_of_v<Verbatim<T>, Serializer<T>>;
template <class T>
concept IsWalked = std::is_base_of_v<Walked<T>, Serializer<T>>;
template <class T>
concept IsTraced = std::is_base_of_v<snapshot::Traced<T>, Serializer<T>>;

template <class T>
concept Serializable = requires(Bytes& out, ByteReader& in, const T& value) {
  Serializer<T>::save(out, value);
  Serializer<T>::load(in);
};

namespace serial {

enum class Shape : std::uint8_t {
  whole,   ///< left to its Serializer
  cereal,  ///< left to its `serialize`
  sequence,
  tree,
  table,
  adaptor,
  array,
  tuple,
  optional,
  variant,
  aggregate,
  opaque,
};

/// Containers in containers, as in a recursive type. Each level takes some of the reader's stack.
inline constexpr int deepest_nesting = 2000;

/// A hash table is followed by a byte for this many of its buckets, so that the size of the data
/// bounds what a damaged count can allocate.
inline constexpr std::size_t buckets_per_byte = 8;

/// Below this, the next insertion would allocate out of all proportion.
inline constexpr float least_load_factor = 1e-4F;

template <class T>
concept Allocates = requires {
  typename T::allocator_type;
};
template <class T>
concept NeedsAllocator = !std::is_default_constructible_v<typename T::allocator_type>;
template <class T>
concept Maps = requires {
  typename T::mapped_type;
};
template <class T>
concept SinglyLinked = requires(T& list) {
  list.before_begin();
};
template <class T>
concept Heap = requires {
  typename T::container_type;
  typename T::value_compare;
};

/// Opaque for all but arrays and the standard containers and wrappers. It asks no Serializer.
template <class T>
constexpr Shape standard_shape() {
  if constexpr (is_std_array<T>) {
    return Shape::array;
  } else if constexpr (!is_from_std<T>()) {
    return Shape::opaque;
  } else if constexpr (Allocates<T> && requires { typename T::key_compare; }) {
    return Shape::tree;
  } else if constexpr (Allocates<T> && requires { typename T::hasher; }) {
    return Shape::table;
  } else if constexpr (Allocates<T> &&
                       (SinglyLinked<T> || requires(T & list) { list.pop_back(); })) {
    return Shape::sequence;
  } else if constexpr (ContainerAdaptor<T>) {
    return Shape::adaptor;
  } else if constexpr (is_a<T, std::pair> || is_a<T, std::tuple>) {
    return Shape::tuple;
  } else if constexpr (is_a<T, std::variant>) {
    return Shape::variant;
  } else {
    return is_a<T, std::optional> ? Shape::optional : Shape::opaque;
  }
}

/// Within a walked value, standard types are walked even if cereal knows them, so that including
/// the adapter changes no byte.
template <class T>
constexpr Shape shape_of() {
  if constexpr (std::is_array_v<T>) {
    return Shape::array;
  } else if constexpr (!IsWalked<T> && !IsTraced<T>) {
    return Shape::whole;
  } else if constexpr (is_from_std<T>()) {
    return NeedsAllocator<T> ? Shape::opaque : standard_shape<T>();
  } else if constexpr (IsTraced<T>) {
    return Shape::cereal;
  } else {
    return members::count_thoroughly<T>() > 0 ? Shape::aggregate : Shape::opaque;
  }
}

template <class T>
constexpr auto list_parts() {
  constexpr Shape shape = standard_shape<T>();
  if constexpr (std::is_array_v<T>) {
    return mp::mp_list<std::remove_extent_t<T>>{};
  } else if constexpr (shape == Shape::opaque) {
    return members::TypesOf<T>{};
  } else if constexpr (shape == Shape::tuple || shape == Shape::variant) {
    return mp::mp_rename<T, mp::mp_list>{};
  } else if constexpr (shape == Shape::adaptor) {
    return mp::mp_list<typename T::container_type>{};
  } else if constexpr (Maps<T>) {
    return mp::mp_list<typename T::key_type, typename T::mapped_type>{};
  } else {
    return mp::mp_list<typename T::value_type>{};
  }
}

/// The types of the alternatives or elements of a standard type, or of the members of an aggregate.
template <class T>
using PartsOf = mp::mp_transform<std::remove_const_t, decltype(list_parts<T>())>;

template <class T>
constexpr auto list_functions() {
  if constexpr (standard_shape<T>() == Shape::tree) {
    return mp::mp_list<typename T::key_compare>{};
  } else if constexpr (standard_shape<T>() == Shape::table) {
    return mp::mp_list<typename T::hasher, typename T::key_equal>{};
  } else if constexpr (standard_shape<T>() == Shape::adaptor && Heap<T>) {
    return mp::mp_list<typename T::value_compare>{};
  } else {
    return mp::mp_list<>{};
  }
}

/// The comparators and hash functions of a container.
template <class T>
using FunctionsOf = decltype(list_functions<T>());

/// A bool is checked when it is read, so it is not among these.
template <class T>
concept CopiedInBlocks =
    !std::is_array_v<T> && IsVerbatim<T> && !std::is_same_v<T, bool> &&
    std::is_trivially_default_constructible_v<T> && std::is_move_assignable_v<T>;

template <class Range>
concept InOneBlock = requires(Range& range) {
  std::data(range);
  requires CopiedInBlocks<mp::mp_first<PartsOf<Range>>>;
};

template <class T>
inline constexpr std::size_t initialisers = 1;
template <class T, std::size_t Size>
inline constexpr std::size_t initialisers<T[Size]> = Size* initialisers<T>;

/// An aggregate is built from a list of its members and their elements, which suits constants
/// too. With long arrays it is made first and then filled in.
template <class T>
inline constexpr bool built_from_list = []<class... Members>(mp::mp_list<Members...>) {
  return (initialisers<Members> + ...) <= 256;
}(PartsOf<T>{});

}  // namespace serial
}  // namespace detail
}  // namespace warpkit
