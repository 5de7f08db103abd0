// The standard types that cereal lacks, or gives back changed. It reverses equal keys, reshuffles
// hash tables and the ties in a heap, and forgets a comparator's state.
//
// What cereal wrote for them can still be read: a container that has more to say marks its length.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <filesystem>
#include <iterator>
#include <map>
#include <queue>
#include <set>
#include <string>
#include <tuple>
#include <type_traits>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <valarray>
#include <vector>

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>
#include <cereal/types/string.hpp>

#include <warpkit/adapters/cereal/archives.hpp>
#include <warpkit/base/type_traits.hpp>

namespace warpkit::detail::archives {

/// A comparator or hash function whose state can be written, and put back into a container.
template <class F>
concept Settable = std::is_class_v<F> && !std::is_empty_v<F> && std::is_copy_assignable_v<F> &&
                   (KnownToCereal<F> || Plain<F>);

/// One that might hold an address stays as the constructor of the container's owner made it.
template <Settable F>
bool travels() {
  if constexpr (Plain<F> && alignof(F) >= alignof(void*)) {
    static const bool seen = snapshot::structure<F>().find_first_of("*?") == std::string::npos;
    return seen;
  } else {
    return true;
  }
}

template <class F>
void save_function(Writer& writer, const F& function) {
  if constexpr (Settable<F>) {
    if (travels<F>()) writer(function);
  }
}

template <class F>
F load_function(Reader& reader, F function) {
  if constexpr (Settable<F>) {
    if (travels<F>()) reader(function);
  }
  return function;
}

using serial::Maps;

template <class Container>
void save_elements(Writer& writer, const Container& container) {
  for (const auto& element : container) {
    if constexpr (Maps<Container>) {
      writer(element.first, element.second);
    } else {
      writer(element);
    }
  }
}

/// A mapped value is read where it will stay, since cereal::defer refers to it.
template <class Container>
auto load_element(Reader& reader, Container& container, typename Container::const_iterator hint) {
  auto key = typename Container::key_type();
  reader(key);
  if constexpr (Maps<Container>) {
    const auto at = container.emplace_hint(hint, std::piecewise_construct,
                                           std::forward_as_tuple(std::move(key)), std::tuple<>());
    reader(at->second);
    return at;
  } else {
    return container.emplace_hint(hint, std::move(key));
  }
}

template <class Tree>
void save_tree(Writer& writer, const Tree& tree) {
  constexpr bool marked = Settable<typename Tree::key_compare>;
  writer.write_length(tree.size(), marked);
  save_function(writer, tree.key_comp());
  save_elements(writer, tree);
}

template <class Tree>
void load_tree(Reader& reader, Tree& tree) {
  const auto [size, marked] = reader.read_marked_length();
  tree.clear();
  if constexpr (Settable<typename Tree::key_compare>) {
    if (marked) tree = Tree(load_function(reader, tree.key_comp()), tree.get_allocator());
  }
  for (std::size_t count = 1; count <= size; ++count) {
    const auto at = load_element(reader, tree, tree.end());
    if (!std::is_empty_v<typename Tree::key_compare> &&
        (tree.size() != count || std::next(at) != tree.end())) {
      throw_error(
          "the keys of a set or map were ordered by a comparator whose state was not saved. Make "
          "that a class with a `serialize` function");
    }
  }
}

template <class Table>
void save_table(Writer& writer, const Table& table) {
  writer.write_length(table.size(), true);
  writer.write_length(table.bucket_count());
  writer(table.max_load_factor());
  save_function(writer, table.hash_function());
  save_function(writer, table.key_eq());
  save_elements(writer, table);
}

template <class Table>
void refill_table(Reader& reader, Table& table, std::size_t size) {
  const std::size_t buckets = reader.read_length();
  float load_factor = 0;
  reader(load_factor);
  if (!(load_factor >= serial::least_load_factor))
    throw_error("the data is corrupt: a load factor is not valid");
  const auto hash = load_function(reader, table.hash_function());
  const auto equal = load_function(reader, table.key_eq());
  Table scratch(0, hash, equal, table.get_allocator());
  std::vector<typename Table::node_type> nodes;
  while (nodes.size() < size)
    nodes.push_back(scratch.extract(load_element(reader, scratch, scratch.end())));
  if constexpr (std::is_move_assignable_v<typename Table::hasher> &&
                std::is_move_assignable_v<typename Table::key_equal>) {
    table = Table(0, hash, equal, table.get_allocator());
  }
  serial::fill_in_old_order(table, nodes, buckets, load_factor);
  if (table.size() != size) {
    throw_error(
        "the keys of an unordered set or map were told apart by a function whose state was not "
        "saved. Make that a class with a `serialize` function");
  }
}

template <class Table>
void load_table(Reader& reader, Table& table) {
  const auto [size, marked] = reader.read_marked_length();
  table.clear();
  if (marked) return refill_table(reader, table, size);
  // Without its buckets the old order is lost. These are cereal's steps, which give cereal's order.
  if (!Maps<Table>) table.reserve(size);
  auto hint = table.end();
  for (std::size_t i = 0; i < size; ++i)
    hint = load_element(reader, table, Maps<Table> ? hint : table.end());
}

// The archive is a parameter below, so that these outrank cereal's functions by their constraint
// alone, and yield to a program's own for a particular container.

/// With unique keys and a comparator that has no state, cereal's own functions are right.
template <class Compare>
concept Stateful = !std::is_empty_v<Compare>;

// Defines `save` and `load` for `std::CONTAINER`, whose template parameters are the last arguments.
// clang-format off
#define WARPKIT_PARAMETER(r, unused, name) , class name
#define WARPKIT_PARAMETERS(...)                                                                  \
  class Archive BOOST_PP_SEQ_FOR_EACH(WARPKIT_PARAMETER, ~, BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__))
#define WARPKIT_ARCHIVED(CONTAINER, KIND, CONDITION, ...)                                        \
  template <WARPKIT_PARAMETERS(__VA_ARGS__)>                                                     \
  requires std::same_as<Archive, Writer> && (CONDITION)                                          \
  void save(Archive& writer, const std::CONTAINER<__VA_ARGS__>& c) { save_##KIND(writer, c); }   \
  template <WARPKIT_PARAMETERS(__VA_ARGS__)>                                                     \
  requires std::same_as<Archive, Reader> && (CONDITION)                                          \
  void load(Archive& reader, std::CONTAINER<__VA_ARGS__>& c) { load_##KIND(reader, c); }
WARPKIT_ARCHIVED(set, tree, Stateful<Compare>, Key, Compare, Allocator)
WARPKIT_ARCHIVED(map, tree, Stateful<Compare>, Key, T, Compare, Allocator)
WARPKIT_ARCHIVED(multiset, tree, true, Key, Compare, Allocator)
WARPKIT_ARCHIVED(multimap, tree, true, Key, T, Compare, Allocator)
WARPKIT_ARCHIVED(unordered_set, table, true, Key, Hash, Equal, Allocator)
WARPKIT_ARCHIVED(unordered_multiset, table, true, Key, Hash, Equal, Allocator)
WARPKIT_ARCHIVED(unordered_map, table, true, Key, T, Hash, Equal, Allocator)
WARPKIT_ARCHIVED(unordered_multimap, table, true, Key, T, Hash, Equal, Allocator)
#undef WARPKIT_ARCHIVED
#undef WARPKIT_PARAMETERS
#undef WARPKIT_PARAMETER
// clang-format on

/// Making a heap of a heap may move its ties.
template <class Archive, class T, class Container, class Compare>
requires std::same_as<Archive, Reader>
void load(Archive& reader, std::priority_queue<T, Container, Compare>& queue) {
  using Parts = AdaptorParts<std::priority_queue<T, Container, Compare>>;
  Container& heap = Parts::container(queue);
  Compare& compare = Parts::order(queue);
  reader(compare, heap);
  if (!std::is_heap(heap.begin(), heap.end(), compare))
    std::make_heap(heap.begin(), heap.end(), compare);
}

template <class Archive, class T>
requires std::same_as<Archive, Writer>
void save(Archive& writer, const std::valarray<T>& values) {
  writer.write_length(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) writer(values[i]);
}

template <class Archive, class T>
requires std::same_as<Archive, Reader>
void load(Archive& reader, std::valarray<T>& values) {
  values.resize(reader.read_length());
  for (std::size_t i = 0; i < values.size(); ++i) reader(values[i]);
}

/// Unless the program has taught cereal paths itself.
template <class T>
concept UntaughtPath = std::same_as<T, std::filesystem::path> && !KnownToCereal<T>;

template <UntaughtPath Path>
void save(Writer& writer, const Path& path) {
  writer(path.native());
}

template <UntaughtPath Path>
void load(Reader& reader, Path& path) {
  typename Path::string_type native;
  reader(native);
  path = std::move(native);
}

}  // namespace warpkit::detail::archives
