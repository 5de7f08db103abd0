// A study's results as a table for people.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <ostream>
#include <string>
#include <vector>

#include <warpkit/observe/format.hpp>
#include <warpkit/study/results.hpp>

namespace warpkit {

namespace detail {

/// As in 1.234 +- 0.056: both to the place of the half-width's second digit.
inline std::string rounded(const Estimate& estimate) {
  if (std::isnan(estimate.mean)) return "-";
  const double width = estimate.half_width;
  if (!(width >= 1e-9 && width < 1e15 && std::abs(estimate.mean) < 1e15))
    return text(significant(estimate.mean, 6), " +- ", significant(width, 2));
  const int places = std::max(0, 1 - static_cast<int>(std::floor(std::log10(width))));
  return text(formatted(estimate.mean, std::chars_format::fixed, places), " +- ",
              formatted(width, std::chars_format::fixed, places));
}

inline std::string aligned(const std::vector<std::vector<std::string>>& rows) {
  const auto letters = [](const std::string& cell) {  // of UTF-8
    return static_cast<std::size_t>(
        std::ranges::count_if(cell, [](unsigned char byte) { return byte >> 6U != 2; }));
  };
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], letters(row[i]));
  }
  std::string out;
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i)
      out.append(widths[i] - letters(row[i]) + (i == 0 ? 0 : 2), ' ').append(row[i]);
    out += '\n';
  }
  return out;
}

}  // namespace detail

/// Prints a table with a row for each point. Not collective: it prints on each rank that calls it.
[[gnu::cold]] inline std::ostream& operator<<(std::ostream& stream, const StudyResults& results) {
  using detail::text;
  std::vector<std::vector<std::string>> rows{results.factors};
  rows[0].insert(rows[0].end(), results.measures.begin(), results.measures.end());
  rows[0].insert(rows[0].end(), {"replications", "status"});
  std::size_t imprecise = 0;
  for (const PointResult& point : results.points) {
    std::vector<std::string>& row = rows.emplace_back();
    for (const detail::Level* level : detail::levels_of(point))
      row.push_back(level->words() != nullptr ? *level->words() : level->spelling());
    for (const std::string& measure : results.measures)
      row.push_back(detail::rounded(point.estimate(measure)));
    row.push_back(text(point.replications));
    row.emplace_back(to_string(point.status));
    if (point.status == PointResult::Status::imprecise) ++imprecise;
  }
  std::string out = text(detail::aligned(rows), "The intervals have ",
                         std::round(results.confidence * 1e8) / 1e6, "% confidence.\n");
  if (imprecise > 0) {
    out += text("The precision was not reached at ", imprecise, " of ", results.points.size(),
                " points.\n");
  }
  if (results.cut_short) {
    out += *results.cut_short == StopReason::interrupted
               ? "The study was interrupted.\n"
               : "The study reached its wall-clock limit.\n";
  }
  return stream << out;
}

}  // namespace warpkit
