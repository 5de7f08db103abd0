// Writes CSV.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include <warpkit/io/escape.hpp>

namespace warpkit::detail {

class CsvWriter {
 public:
  /// `line_end` must outlive the writer.
  explicit CsvWriter(std::string_view line_end = "\n") : line_end_(line_end) {}

  /// Adds a cell for each value, unquoted. For numbers and the library's own words only.
  template <class... Values>
  void plain(const Values&... values) {
    ((out_ += std::exchange(in_row_, true) ? "," : "", out_ += text(values)), ...);
  }

  /// Adds a cell of any text, which stays text in a spreadsheet.
  void quoted(std::string_view raw) { plain(csv_cell(raw)); }

  void end_row() {
    out_ += line_end_;
    in_row_ = false;
  }

  std::string take() { return std::move(out_); }

 private:
  std::string_view line_end_;
  std::string out_;
  bool in_row_ = false;
};

}  // namespace warpkit::detail
