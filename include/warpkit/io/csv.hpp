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
  void plain(const auto&... values) { (add(text(values)), ...); }

  /// Adds a cell of any text, which stays text in a spreadsheet.
  void quoted(std::string_view raw) { add(csv_cell(raw)); }

  void end_row() {
    out_ += line_end_;
    in_row_ = false;
  }

  std::string take() { return std::move(out_); }

 private:
  [[gnu::noinline]] void add(const std::string& cell) {
    if (std::exchange(in_row_, true)) out_ += ',';
    out_ += cell;
  }

  std::string_view line_end_;
  std::string out_;
  bool in_row_ = false;
};

}  // namespace warpkit::detail
