// A stable sort for code that runs seldom. It is compiled once, while each use of a standard sort
// takes a fifth of a second to compile.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/base/vector.hpp>

namespace warpkit::detail {

[[gnu::cold]] inline void sort_indices(Vector<std::size_t>& indices,
                                       FunctionRef<bool(std::size_t, std::size_t)> less) {
  std::sort(indices.begin(), indices.end(),
            [&](std::size_t a, std::size_t b) { return a < b ? !less(b, a) : less(a, b); });
}

/// Sorts a list by `key(element)`. Those with equal keys keep their order.
template <class List>
[[gnu::cold]] void sort_by(List& list, const auto& key) {
  Vector<std::size_t> from(list.size(), [](std::size_t at) { return at; });
  sort_indices(from, [&](std::size_t a, std::size_t b) { return key(list[a]) < key(list[b]); });
  Vector<typename List::value_type> sorted(
      list.size(), [&](std::size_t at) { return std::move(list[from[at]]); });
  for (std::size_t at = 0; at < list.size(); ++at) list[at] = std::move(sorted[at]);
}

}  // namespace warpkit::detail
