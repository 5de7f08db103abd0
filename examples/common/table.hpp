// Tables as spreadsheets and people save them: any usual separator, quotes, a title above the
// header, units in it or below it, and columns in any order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/record.hpp"
#include "common/text_file.hpp"

namespace example {

struct Column {
  std::string_view name;  ///< in lower case
  std::string_view
      units{};  ///< the ways to spell its one unit, between blanks; empty if it has none
};

struct Row {
  std::size_t line = 0;
  std::vector<std::string> cells;  ///< trimmed, in the order in which the columns were asked for
};

class Table {
 public:
  /// The header is the first line that names two of `columns`; it must name all.
  Table(const TextFile& file, std::vector<Column> columns)
      : file_(&file), columns_(std::move(columns)) {
    std::vector<Line> titles;
    file.for_each_line([&](const Line& line) {
      if (header_.number == 0 && !read_header(line) && titles.size() < max_titles) {
        titles.push_back(line);
      }
    });
    if (header_.number == 0) {
      std::string names;
      for (const Column& column : columns_) names.append(",").append(column.name);
      throw file.error_at(titles.empty() ? 1 : titles.front().number,
                          "expected a header row such as ", quote(names.substr(1)));
    }
    for (const Line& title : titles) {
      const auto record = split_record(title.text, separator_);
      if (record && std::ranges::count_if(record->cells, filled) > 2 &&
          std::ranges::any_of(record->cells, has_digit)) {
        throw file.error_at(title.number, "a row above the header of line ", header_.number,
                            "; move it below, or start it with #");
      }
    }
  }

  [[nodiscard]] char separator() const { return separator_; }

  template <class Visit>
  void for_each_row(Visit visit) const {
    std::size_t next = header_.number;
    bool below_header = false;
    file_->for_each_line([&](const Line& line) {
      if (line.number < next) return;
      auto record = split_record(file_->from(line), separator_);
      if (!record) throw file_->error_at(line.number, "a quote is not closed on its line");
      next = line.number + record->lines;
      if (line.text == header_.text) {  // files that were joined repeat it
        below_header = true;
        return;
      }
      record->drop_empty_tail();
      std::vector<std::string>& cells = record->cells;
      if (cells.empty() || record->is_rule()) return;
      if (cells.size() > width_) {
        throw file_->error_at(line.number, cells.size(), " cells, but the header has ", width_,
                              "; quote a cell that holds the separator");
      }
      cells.resize(width_);
      Row row{line.number, {}};
      for (const std::size_t place : places_) row.cells.push_back(std::move(cells[place]));
      if (std::ranges::none_of(row.cells, filled)) return;  // a note in another column
      if (!std::exchange(below_header, false) || !read_units(row)) visit(row);
    });
  }

 private:
  static constexpr std::size_t max_titles = 100;

  static bool filled(const std::string& cell) { return !cell.empty(); }
  static bool has_digit(const std::string& cell) {
    return cell.find_first_of("0123456789") != cell.npos;
  }

  /// "duration (ns)" and "duration [ns]" as a name and a unit; either may be empty.
  static std::pair<std::string_view, std::string_view> name_and_unit(std::string_view cell) {
    const std::size_t open = cell.find_first_of("([");
    if (open == cell.npos || !(cell.ends_with(')') || cell.ends_with(']'))) return {cell, ""};
    return {trim(cell.substr(0, open)), trim(cell.substr(open + 1, cell.size() - open - 2))};
  }

  static bool is_dash(std::string_view cell) { return cell.find_first_not_of('-') == cell.npos; }

  /// To overlook another unit would give a wrong result.
  void require_unit(const Column& column, std::string_view unit, std::size_t line) const {
    const auto known = words(column.units, blanks);
    if (known.empty() || is_dash(unit) || std::ranges::count(known, lower_case(unit)) != 0) return;
    throw file_->error_at(line, "the column ", quote(column.name), " is in ", quote(unit),
                          ", but must be in ", known.front());
  }

  /// A row of units holds no digit, and no word in a column that has no unit.
  [[nodiscard]] bool read_units(const Row& row) const {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const std::string word = lower_case(name_and_unit(row.cells[i]).first);
      if (has_digit(row.cells[i]) ||
          (columns_[i].units.empty() && !is_dash(word) && word != "unit" && word != "units"))
        return false;
    }
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const auto [word, unit] = name_and_unit(row.cells[i]);
      require_unit(columns_[i], word.empty() ? unit : word, row.line);
    }
    return true;
  }

  /// The cells that name a column: exactly if any does, else with a unit.
  static std::vector<std::size_t> places_of(const Column& column, const Record& header) {
    std::vector<std::size_t> exact;
    std::vector<std::size_t> with_unit;
    for (std::size_t place = 0; place < header.cells.size(); ++place) {
      const std::string cell = lower_case(header.cells[place]);
      if (name_and_unit(cell).first == column.name)
        (cell == column.name ? exact : with_unit).push_back(place);
    }
    return exact.empty() ? with_unit : exact;
  }

  bool read_header(const Line& line) {
    for (const char separator : cell_separators) {
      const Record header = split_record(file_->from(line), separator).value_or(Record{});
      const auto named = [&](const Column& column) { return !places_of(column, header).empty(); };
      if (std::ranges::count_if(columns_, named) < 2) continue;
      for (const Column& column : columns_) {
        const std::vector<std::size_t> places = places_of(column, header);
        if (places.size() != 1) {
          throw file_->error_at(line.number, "the header needs one column ", quote(column.name),
                                ", but has ", places.size());
        }
        require_unit(column, name_and_unit(header.cells[places[0]]).second, line.number);
        places_.push_back(places[0]);
      }
      header_ = line;
      separator_ = separator;
      width_ = header.cells.size();
      return true;
    }
    return false;
  }

  const TextFile* file_;
  std::vector<Column> columns_;
  std::vector<std::size_t> places_;
  Line header_;
  std::size_t width_ = 0;
  char separator_ = ',';
};

}  // namespace example
