// Splits one record of a table into its cells.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/text_file.hpp"

namespace example {

inline constexpr std::array<char, 4> cell_separators{',', ';', '\t', '|'};

struct Record {
  std::vector<std::string> cells;  ///< trimmed and unquoted
  std::size_t lines = 1;           ///< more if a quoted cell holds line breaks, which become spaces

  void drop_empty_tail() {
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
  }

  /// Whether this is the line under the header of a table in Markdown.
  [[nodiscard]] bool is_rule() const {
    const auto dashes = [](const std::string& cell) {
      return cell.find("--") != std::string::npos &&
             cell.find_first_not_of(":-") == std::string::npos;
    };
    return std::ranges::any_of(cells, dashes) && std::ranges::all_of(cells, [&](const auto& cell) {
             return cell.empty() || dashes(cell);
           });
  }
};

/// The record at the start of `text`; nothing if a quote stays open. A `#` between blanks starts a
/// comment.
inline std::optional<Record> split_record(std::string_view text, char separator) {
  constexpr std::size_t longest_cell = 32'767;  // of several lines, as in a spreadsheet
  Record record{std::vector<std::string>(1)};
  bool quoted = false;
  bool broken = false;  // the open quote has passed a line's end
  for (std::size_t at = 0; at < text.size() && (quoted || text[at] != '\n'); ++at) {
    const char c = text[at];
    std::string& cell = record.cells.back();
    if (quoted && text.substr(at).starts_with("\"\"")) {
      cell += text[at++];
    } else if (c == '"' && (quoted || trim(cell).empty())) {
      // Two stray quotes must not swallow the rows between them.
      const std::size_t next = text.find_first_not_of(' ', at + 1);
      if (broken && next != text.npos && text[next] != separator && text[next] != '\n')
        return std::nullopt;
      quoted = !quoted;
      broken = false;
    } else if (c == '\n') {
      if (cell.size() > longest_cell) return std::nullopt;
      cell += ' ';
      broken = true;
      ++record.lines;
    } else if (!quoted && c == separator) {
      record.cells.emplace_back();
    } else if (!quoted && at > 0 && c == '#' &&
               trim(text.substr(at - 1, text.substr(at).starts_with("#\n") ? 2 : 3)) == "#") {
      break;
    } else {
      cell += c;
    }
  }
  if (quoted) return std::nullopt;
  for (std::string& cell : record.cells) cell = std::string(trim(cell));
  return record;
}

}  // namespace example
