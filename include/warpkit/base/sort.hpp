// A stable sort for code that runs seldom. It is compiled once, while each use of a standard sort
// takes a fifth of a second to compile.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/base/vector.hpp>

namespace warpkit::detail {

/// The numbers below `count`, in the order that `less` gives them.
[[gnu::cold]] inline Vector<std::size_t> sorted_indices(
    std::size_t count, FunctionRef<bool(std::size_t, std::size_t)> less) {
  Vector<std::size_t> indices(count, [](std::size_t at) { return at; });
  std::sort(indices.begin(), indices.end(),
            [&](std::size_t a, std::size_t b) { return a < b ? !less(b, a) : less(a, b); });
  return indices;
}

/// Sorts a list by `key(element)`. Those with equal keys keep their order.
template <class List>
[[gnu::cold]] void sort_by(List& list, const auto& key) {
  const auto less = [&](std::size_t a, std::size_t b) { return key(list[a]) < key(list[b]); };
  List sorted;
  sorted.reserve(list.size());
  for (const std::size_t at : sorted_indices(list.size(), less))
    sorted.push_back(std::move(list[at]));
  list.swap(sorted);
}

}  // namespace warpkit::detail
