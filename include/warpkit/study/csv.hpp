// A study's results as CSV (RFC 4180), in the spellings that both pandas and R read.
#pragma once

#include <cmath>
#include <string>

#include <warpkit/io/writers.hpp>
#include <warpkit/study/plan.hpp>
#include <warpkit/study/results.hpp>

namespace warpkit {

namespace detail {

class StudyCsv : public CsvWriter {
 public:
  StudyCsv() : CsvWriter("\r\n") {}

  void number(double value) {
    if (std::isnan(value)) return plain("NA");
    plain(!std::isinf(value) ? exact_number(value) : value > 0 ? "Inf" : "-Inf");
  }

  void levels(const DesignPoint& point) {
    for (const Level* level : levels_of(point))
      level->number() != nullptr ? number(*level->number()) : quoted(*level->words());
  }
};

}  // namespace detail

/// CSV with a row for each point: its levels, its status and each measure's estimate. Not
/// collective.
[[gnu::cold]] inline std::string points_csv(const StudyResults& results) {
  detail::StudyCsv csv;
  for (const std::string& factor : results.factors) csv.quoted(factor);
  for (const std::string_view column : detail::point_columns) csv.quoted(column);
  for (const std::string& measure : results.measures) {
    for (const std::string_view suffix : detail::estimate_suffixes)
      csv.quoted(detail::text(measure, suffix));
  }
  csv.end_row();
  for (const PointResult& point : results.points) {
    csv.levels(point);
    csv.plain(point.replications);
    csv.quoted(to_string(point.status));
    for (const std::string& measure : results.measures) {
      const Estimate estimate = point.estimate(measure);
      csv.number(estimate.mean);
      csv.number(estimate.half_width);
      csv.number(estimate.deviation);
      csv.plain(estimate.count);
    }
    csv.end_row();
  }
  return csv.take();
}

/// CSV with a row for each replication: its point, its seed and its values. Not collective.
[[gnu::cold]] inline std::string replications_csv(const StudyResults& results) {
  detail::StudyCsv csv;
  for (const std::string& factor : results.factors) csv.quoted(factor);
  for (const std::string_view column : detail::replication_columns) csv.quoted(column);
  for (const std::string& measure : results.measures) csv.quoted(measure);
  csv.end_row();
  for (const PointResult& point : results.points) {
    for (const PointResult::Row& row : point.rows) {
      csv.levels(point);
      csv.plain(row.replication, row.seed, row.counted);
      for (const std::string& measure : results.measures) {
        const auto found = row.values.find(measure);
        csv.number(found != row.values.end() ? found->second : std::nan(""));
      }
      csv.end_row();
    }
  }
  return csv.take();
}

}  // namespace warpkit
