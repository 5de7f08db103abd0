// Whether draws follow a distribution function.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace fit {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

// Pearson's test at five standard deviations, over the cells that `edges` divide the line into.
// `below(x)` is the chance of a value less than x.
void check_fit(const std::vector<double>& edges, auto below, auto draw, int draws = 200'000) {
  std::vector<double> seen(edges.size() + 1);
  for (int i = 0; i < draws; ++i) {
    const auto value = static_cast<double>(draw());
    ++seen[static_cast<std::size_t>(std::ranges::upper_bound(edges, value) - edges.begin())];
  }
  double chi_square = 0;
  double before = 0;
  for (std::size_t i = 0; i < seen.size(); ++i) {
    const double upto = i < edges.size() ? below(edges[i]) : 1;
    const double expected = (upto - before) * draws;
    chi_square += (seen[i] - expected) * (seen[i] - expected) / expected;
    before = upto;
  }
  const auto freedom = static_cast<double>(edges.size());
  CHECK(chi_square < freedom + 5 * std::sqrt(2 * freedom));
}

inline std::vector<double> steps(double first, double step, int count) {
  std::vector<double> edges(static_cast<std::size_t>(count));
  std::ranges::generate(edges, [&, i = 0]() mutable { return first + step * i++; });
  return edges;
}

inline double normal_below(double x) { return std::erfc(-x / std::sqrt(2.0)) / 2; }

}  // namespace fit
