// A study's results as CSV (RFC 4180), in the spellings that both pandas and R read.
#pragma once

#include <cmath>
#include <string>
#include <utility>

#include <warpkit/observe/escape.hpp>
#include <warpkit/study/columns.hpp>
#include <warpkit/study/results.hpp>

namespace warpkit {

namespace detail {

class CsvWriter {
 public:
  void words(std::string_view raw) { cell(csv_cell(raw)); }

  void number(double value) {
    if (std::isnan(value)) return cell("NA");
    cell(!std::isinf(value) ? exact_number(value) : value > 0 ? "Inf" : "-Inf");
  }

  void count(std::uint64_t value) { cell(text(value)); }

  void levels(const DesignPoint& point) {
    for (const Level* level : levels_of(point))
      level->number() != nullptr ? number(*level->number()) : words(*level->words());
  }

  void end_row() {
    out_ += "\r\n";
    in_row_ = false;
  }

  std::string take() { return std::move(out_); }

 private:
  void cell(const std::string& content) {
    if (std::exchange(in_row_, true)) out_ += ',';
    out_ += content;
  }

  std::string out_;
  bool in_row_ = false;
};

}  // namespace detail

/// A row for each point.
[[gnu::cold]] inline std::string points_csv(const StudyResults& results) {
  detail::CsvWriter csv;
  for (const std::string& factor : results.factors) csv.words(factor);
  for (const std::string_view column : detail::point_columns) csv.words(column);
  for (const std::string& measure : results.measures) {
    for (const std::string_view suffix : detail::estimate_suffixes)
      csv.words(detail::text(measure, suffix));
  }
  csv.end_row();
  for (const PointResult& point : results.points) {
    csv.levels(point);
    csv.count(point.replications);
    csv.words(to_string(point.status));
    for (const std::string& measure : results.measures) {
      const Estimate estimate = point.estimate(measure);
      csv.number(estimate.mean);
      csv.number(estimate.half_width);
      csv.number(estimate.deviation);
      csv.count(estimate.count);
    }
    csv.end_row();
  }
  return csv.take();
}

/// A row for each replication.
[[gnu::cold]] inline std::string replications_csv(const StudyResults& results) {
  detail::CsvWriter csv;
  for (const std::string& factor : results.factors) csv.words(factor);
  for (const std::string_view column : detail::replication_columns) csv.words(column);
  for (const std::string& measure : results.measures) csv.words(measure);
  csv.end_row();
  for (const PointResult& point : results.points) {
    for (const PointResult::Row& row : point.rows) {
      csv.levels(point);
      csv.count(row.replication);
      csv.count(row.seed);
      csv.count(row.counted ? 1 : 0);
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
