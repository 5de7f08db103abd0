// Tables as spreadsheets and people save them: any usual separator, quotes, a title above the
// header, columns in any order, and a decimal point or comma.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "common/text_file.hpp"

namespace example {

struct Row {
  std::size_t line = 0;
  std::vector<std::string> cells;  ///< trimmed, in the order in which the columns were asked for
};

class Table {
 public:
  /// The header is the first line that names two of `columns` (in lower case); it must name all.
  Table(const TextFile& file, std::vector<std::string_view> columns)
      : file_(&file), columns_(std::move(columns)) {
    std::vector<Line> titles;
    file.for_each_line([&](const Line& line) {
      if (header_.number == 0 && !read_header(line) && titles.size() < max_titles) {
        titles.push_back(line);
      }
    });
    if (header_.number == 0) {
      std::string names;
      for (const std::string_view column : columns_) names.append(",").append(column);
      throw file.error_at(titles.empty() ? 1 : titles.front().number,
                          "expected a header row such as ", quote(names.substr(1)));
    }
    for (const Line& title : titles) {
      const auto cells = split(title.text, separator_);
      if (cells && std::ranges::count_if(*cells, filled) > 2) {
        throw file.error_at(title.number, "a row above the header of line ", header_.number,
                            "; move it below, or start it with #");
      }
    }
  }

  template <class Visit>
  void for_each_row(Visit visit) const {
    file_->for_each_line([&](const Line& line) {
      // Files that were joined repeat their header.
      if (line.number <= header_.number || line.text == header_.text) return;
      auto cells = split(line.text, separator_);
      if (!cells) throw file_->error_at(line.number, "a quote is not closed on its line");
      while (!cells->empty() && cells->back().empty()) cells->pop_back();
      if (cells->empty()) return;
      if (cells->size() > width_) {
        throw file_->error_at(line.number, cells->size(), " cells, but the header has ", width_,
                              "; quote a cell that holds the separator");
      }
      cells->resize(width_);
      Row row{line.number, {}};
      for (const std::size_t place : places_) row.cells.push_back(std::move((*cells)[place]));
      visit(row);
    });
  }

  /// Learns the file's decimal mark. Show it every number before asking for the value of any.
  void survey(std::string_view text) {
    if (could_be_grouped(text)) return;
    has_point_ = has_point_ || text.find('.') != std::string_view::npos;
    has_comma_ = has_comma_ || text.find(',') != std::string_view::npos;
  }

  /// A number from 0 to `most`. `what` names it in errors.
  [[nodiscard]] double number(std::string_view text, std::size_t line, std::string_view what,
                              double most) const {
    if (text.empty()) throw file_->error_at(line, "the ", what, " is missing");
    const auto wrong = [&](const auto&... cause) {
      return file_->error_at(line, "the ", what, ' ', quote(text), cause...);
    };
    if (could_be_grouped(text) && !is_decimal_mark(text[text.size() - 4])) {
      throw wrong(" is ambiguous: drop a thousands separator, or add a 0 to the decimals");
    }
    std::string plain(text.substr(text.starts_with('+') ? 1 : 0));
    std::ranges::replace(plain, ',', '.');
    double value = 0;
    const char* end = plain.data() + plain.size();
    const auto [stop, failure] = std::from_chars(plain.data(), end, value);
    if (stop != end || failure == std::errc::invalid_argument || std::isnan(value)) {
      throw wrong(" is not a number; write it without a unit or thousands separators");
    }
    if (failure != std::errc{} || value < 0 || value > most) {
      throw wrong(" is outside 0 to ", static_cast<long long>(most));
    }
    return value;
  }

 private:
  static constexpr std::size_t max_titles = 100;

  static bool filled(const std::string& cell) { return !cell.empty(); }

  /// Whether `text` reads like 1,234 or 1.234: a whole number in one country, a fraction in
  /// another.
  static bool could_be_grouped(std::string_view text) {
    const std::size_t mark = text.find_first_not_of("0123456789");
    return mark >= 1 && mark <= 3 && text.size() == mark + 4 && text.front() != '0' &&
           (text[mark] == '.' || text[mark] == ',') && text.find_last_not_of("0123456789") == mark;
  }

  [[nodiscard]] bool is_decimal_mark(char mark) const {
    if (mark == ',') return has_comma_ && !has_point_;
    return !has_comma_ && (has_point_ || separator_ != ';');
  }

  /// Nothing if a quote stays open. A `#` between blanks starts a comment.
  static std::optional<std::vector<std::string>> split(std::string_view text, char separator) {
    std::vector<std::string> cells(1);
    bool quoted = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
      const char c = text[at];
      if (quoted && text.substr(at).starts_with("\"\"")) {
        cells.back() += text[at++];
      } else if (c == '"' && (quoted || trim(cells.back()).empty())) {
        quoted = !quoted;
      } else if (!quoted && c == separator) {
        cells.emplace_back();
      } else if (!quoted && at > 0 && c == '#' && trim(text.substr(at - 1, 3)) == "#") {
        break;
      } else {
        cells.back() += c;
      }
    }
    if (quoted) return std::nullopt;
    for (std::string& cell : cells) cell = std::string(trim(cell));
    return cells;
  }

  bool read_header(const Line& line) {
    for (const char separator : {',', ';', '\t', '|'}) {
      auto cells = split(lower_case(line.text), separator).value_or(std::vector<std::string>{});
      const auto named = [&](std::string_view column) { return std::ranges::count(cells, column); };
      if (std::ranges::count_if(columns_, named) < 2) continue;
      for (const std::string_view column : columns_) {
        if (named(column) != 1) {
          throw file_->error_at(line.number, "the header needs one column ", quote(column),
                                ", but has ", named(column));
        }
        places_.push_back(
            static_cast<std::size_t>(std::ranges::find(cells, column) - cells.begin()));
      }
      header_ = line;
      separator_ = separator;
      width_ = cells.size();
      return true;
    }
    return false;
  }

  const TextFile* file_;
  std::vector<std::string_view> columns_;
  std::vector<std::size_t> places_;
  Line header_;
  std::size_t width_ = 0;
  char separator_ = ',';
  bool has_point_ = false;
  bool has_comma_ = false;
};

}  // namespace example
