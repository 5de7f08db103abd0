// The columns that a study's tables add to the user's, whose names must not collide with them.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>
#include <vector>

#include <warpkit/study/factor.hpp>

namespace warpkit::detail {

inline constexpr std::array<std::string_view, 2> point_columns{"replications", "status"};
inline constexpr std::array<std::string_view, 3> replication_columns{"replication", "seed",
                                                                     "counted"};
inline constexpr std::array<std::string_view, 4> estimate_suffixes{"_mean", "_half_width",
                                                                   "_deviation", "_count"};

/// `kind` is "factor" or "measure".
inline void require_free_name(std::string_view kind, std::string_view name) {
  if (name.empty()) throw_error("a ", kind, " has no name.");
  if (std::ranges::count(point_columns, name) + std::ranges::count(replication_columns, name) > 0)
    throw_error("a ", kind, " cannot be called '", name, "': the results have that column.");
}

inline void require_measure_name(std::string_view name, const std::vector<Factor>& factors) {
  require_free_name("measure", name);
  for (const Factor& factor : factors) {
    if (!factor.name.starts_with(name)) continue;
    const std::string_view suffix = std::string_view(factor.name).substr(name.size());
    if (suffix.empty() || std::ranges::count(estimate_suffixes, suffix) > 0) {
      throw_error("the measure '", name, "' would share a column with the factor '", factor.name,
                  "': rename one.");
    }
  }
}

}  // namespace warpkit::detail
