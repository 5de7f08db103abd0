// What a study found. It is the same on every rank.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <warpkit/study/factor.hpp>
#include <warpkit/summary.hpp>

namespace warpkit {

/// A measure's mean over replications, with its confidence interval by Student's t.
struct Estimate {
  double mean = std::numeric_limits<double>::quiet_NaN();       ///< NaN without values
  double half_width = std::numeric_limits<double>::infinity();  ///< infinite with fewer than two
  double deviation = std::numeric_limits<double>::quiet_NaN();  ///< of one replication's value
  std::size_t count = 0;                                        ///< of values that are not missing

  /// Whether `value` lies in the confidence interval; false without values.
  [[nodiscard]] bool covers(double value) const { return std::abs(value - mean) <= half_width; }
};

/// What a study found at one point.
struct PointResult : DesignPoint {
  enum class Status {
    complete,   ///< it has its replications, and its precision if one was wanted
    imprecise,  ///< the most replications did not give the precision
    unfinished  ///< the study was cut short
  };

  /// What one replication recorded.
  struct Row {
    std::size_t replication = 0;
    std::uint64_t seed = 0;
    /// False if an earlier one was cut short. To count it would favour the quick replications.
    bool counted = true;
    std::map<std::string, double, std::less<>> values{};
  };

  /// Throws an Error if the study has no such measure; but if it was cut short before it recorded
  /// anything, every name gives an Estimate without values.
  [[nodiscard]] Estimate estimate(std::string_view measure) const {
    if (const auto found = estimates.find(measure); found != estimates.end()) return found->second;
    if (status == Status::unfinished && estimates.empty()) return {};
    std::string known;
    for (const auto& each : estimates) detail::add_to_list(known, "'" + each.first + "'");
    detail::throw_error("there is no measure '", measure, "': the study recorded ",
                        known.empty() ? "none" : known, ".");
  }

  Status status = Status::unfinished;
  std::size_t replications = 0;  ///< that are counted
  std::vector<Row> rows{};
  std::map<std::string, Estimate, std::less<>> estimates{};  ///< of all the study's measures
};

/// The enumerator's name, as in "complete".
constexpr std::string_view to_string(PointResult::Status status) {
  constexpr std::array<std::string_view, 3> names{"complete", "imprecise", "unfinished"};
  return names[static_cast<std::size_t>(status)];
}

/// What `run_study` returns. It prints as a table with `<<`.
struct StudyResults {
  std::vector<std::string> factors;
  std::vector<std::string> measures;  ///< in the order recorded
  std::vector<PointResult> points;    ///< the last factor varies fastest
  double confidence = 0;
  std::optional<StopReason> cut_short;  ///< `interrupted` or `wall_limit`, if a point is unfinished
};

}  // namespace warpkit
