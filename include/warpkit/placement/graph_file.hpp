// A Graph as a table of text, `from,to,events`. docs/balancing.md describes the format.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <warpkit/io/text_decoder.hpp>
#include <warpkit/io/write_file.hpp>
#include <warpkit/io/writers.hpp>
#include <warpkit/placement/graph.hpp>

namespace warpkit::detail {

/// Only ASCII has a meaning in a graph, and letter case has none.
inline std::string plain_ascii(std::string_view decoded) {
  std::string plain = ascii_digits(decoded);
  for (char& c : plain) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    if (c != '\n' && c != '\t' && (c < ' ' || c > '~')) c = '?';
  }
  return plain;
}

class GraphParser {
 public:
  GraphParser(std::string name, std::string_view plain) : name_(std::move(name)), text_(plain) {}

  placement::Graph parse() {
    std::string_view rest = text_;
    placement::Graph graph;
    std::string stray;  // the error for a line that is no row; dropped if a header follows
    for (line_ = 1; !rest.empty(); ++line_) {
      const Cells cells = next_row(rest);
      if (cells.empty() || (has_header_ && is_decoration(cells, graph))) continue;
      if (take_header(cells)) {
        stray.clear();
      } else if (!has_header_ && graph.links().empty() && !is_row(cells)) {
        if (stray.empty())
          stray = at("expected three whole numbers, or the header from,to,events.");
      } else {
        if (!stray.empty()) break;
        add_row(cells, graph);
      }
    }
    if (!stray.empty()) throw_error(stray);
    if (graph.links().empty() && !has_header_) throw_error(name_ + ": the file has no rows.");
    return graph;
  }

 private:
  using Cells = std::vector<std::string_view>;
  static constexpr std::array<std::string_view, 3> names{"from", "to", "events"};

  [[nodiscard]] std::string at(const auto&... cause) const {
    return text(name_, ':', line_, ": ", cause...);
  }

  /// A space must follow the #, or a row that starts with a spreadsheet's #N/A would be lost.
  static std::string_view without_comment(std::string_view line) {
    return line == "#" ? "" : line.substr(0, line.find("# "));
  }

  static Cells next_row(std::string_view& rest) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    return split(without_comment(line));
  }

  /// Replaces text between double quotes with underscores, unless that is the whole row.
  static std::string outside_quotes(std::string_view line) {
    std::string shown(line);
    const auto quotes = std::ranges::count(line, '"');
    const std::size_t first = line.find_first_not_of(" \t");
    if (quotes == 0 || quotes % 2 != 0 ||
        (quotes == 2 && line[first] == '"' && line[line.find_last_not_of(" \t")] == '"'))
      return shown;
    bool quoted = false;
    for (char& c : shown) {
      quoted = quoted != (c == '"');
      if (quoted) c = '_';
    }
    return shown;
  }

  /// The separator is the first of these that the line has. Empty cells at its end are dropped.
  static Cells split(std::string_view line) {
    const auto trim = [](std::string_view cell, std::string_view blanks) {
      cell.remove_prefix(std::min(cell.size(), cell.find_first_not_of(blanks)));
      return cell.substr(0, cell.find_last_not_of(blanks) + 1);
    };
    const std::string shown = outside_quotes(line);
    const std::string_view bare = trim(shown, " \t");
    char separator = ' ';
    for (const char each : {',', '\t', '|', ';'}) {
      const bool pads = each == '\t' && separator == ',' &&
                        (std::ranges::count(bare, each) < 2 || bare.find(",\t") != bare.npos);
      if (bare.find(each) != bare.npos && !pads) separator = each;
    }
    Cells cells;
    for (std::size_t from = 0; from <= line.size();) {
      const std::size_t end = std::min(line.size(), shown.find(separator, from));
      const std::string_view cell = line.substr(from, end - from);
      if (separator != ' ' || !trim(cell, "\t").empty()) cells.push_back(trim(cell, " \t\"'"));
      from = end + 1;
    }
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    return cells;
  }

  /// Spreadsheets write 12 as 12.0 or 12,00. But 12.000 may mean thousands, and is refused unless
  /// another number of the file, such as 1.234.567, shows that it does.
  std::optional<std::uint64_t> number(std::string_view cell) {
    Numeral numeral(cell);
    if (numeral.doubtful != 0 && !groups_digits(numeral.doubtful)) return std::nullopt;
    if (numeral.doubtful != 0) numeral.take_as_thousands();
    const std::string_view plain = numeral.plain;
    if (plain.find('e') != plain.npos) return scientific(plain);
    std::uint64_t value = 0;
    const auto [end, fault] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
    const std::string_view tail = plain.substr(static_cast<std::size_t>(end - plain.data()));
    const bool whole =
        tail.empty() || (tail.starts_with(".0") && tail.find_first_not_of('0', 1) == tail.npos);
    return fault == std::errc{} && whole ? std::optional(value) : std::nullopt;
  }

  bool groups_digits(char mark) {
    if (!thousands_) {
      thousands_.emplace();
      for (std::string_view rest = text_; !rest.empty();) {
        for (const std::string_view cell : next_row(rest)) {
          const char found = Numeral(cell).thousands;
          if (thousands_->find(found) == std::string::npos) *thousands_ += found;
        }
      }
    }
    return thousands_->find(mark) != std::string::npos;
  }

  static std::optional<std::uint64_t> scientific(std::string_view cell) {
    std::istringstream in{std::string(cell)};
    in.imbue(std::locale::classic());
    double value = 0;
    if (!(in >> value) || !in.eof() || value < 0 || value >= 0x1p64 || value != std::floor(value))
      return std::nullopt;
    return static_cast<std::uint64_t>(value);
  }

  bool is_row(const Cells& cells) { return cells.size() > 1 && number(cells[0]); }

  /// Units or a rule below the header, or a row of totals.
  [[nodiscard]] bool is_decoration(const Cells& cells, const placement::Graph& graph) const {
    if (!graph.links().empty()) {
      const std::size_t label = std::min(columns_[0], columns_[1]);
      return label < cells.size() && (cells[label] == "total" || cells[label] == "sum");
    }
    return std::ranges::all_of(cells, [](std::string_view cell) {
      const bool bracketed = cell.starts_with('(') || cell.starts_with('[');
      return cell.find_first_not_of("-:") == cell.npos ||
             (bracketed && cell.find_first_of("0123456789") == cell.npos);
    });
  }

  bool take_header(const Cells& cells) {
    std::array<std::size_t, 3> columns{};
    for (std::size_t i = 0; i < names.size(); ++i) {
      columns[i] = static_cast<std::size_t>(std::ranges::find(cells, names[i]) - cells.begin());
      if (columns[i] == cells.size()) return false;
    }
    for (const std::string_view name : names) {
      if (std::ranges::count(cells, name) > 1) throw_error(at("two columns are named ", name, "."));
    }
    columns_ = columns;
    width_ = cells.size();
    return has_header_ = true;
  }

  void add_row(const Cells& cells, placement::Graph& graph) {
    if (cells.size() > width_ || cells.size() <= std::ranges::max(columns_))
      throw_error(at("the row has ", cells.size(), " cells, but the table has ", width_, "."));
    std::array<std::uint64_t, 3> values{};
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::string_view cell = cells[columns_[i]];
      const std::uint64_t limit = i < 2 ? placement::Graph::most_lps - 1 : ~graph.events();
      const std::optional<std::uint64_t> value = number(cell);
      if (!value || *value > limit) {
        throw_error(at('`', names[i], "` is '", cell.substr(0, 40),
                       "', but must be a whole number, without separators, from 0 to ", limit,
                       "."));
      }
      values[i] = *value;
    }
    graph.add(static_cast<LpId>(values[0]), static_cast<LpId>(values[1]), values[2]);
  }

  std::string name_;
  std::string_view text_;
  std::optional<std::string> thousands_;  ///< the marks that group digits, once that is in doubt
  std::size_t line_ = 0;
  std::array<std::size_t, 3> columns_{0, 1, 2};
  std::size_t width_ = 3;
  bool has_header_ = false;
};

}  // namespace warpkit::detail

namespace warpkit::placement {

/// Reads a table of `from,to,events`. Not collective. Throws an Error if the file cannot be read,
/// is over 1 GiB, is not text, or has neither a header nor rows; and, with the line's number, if a
/// row is malformed.
inline Graph load_graph(const std::string& path) {
  constexpr std::uintmax_t longest = std::uintmax_t{1} << 30U;
  const std::string plain =
      detail::plain_ascii(detail::decode_text(path, detail::read_whole_file(path, longest)));
  return detail::GraphParser(path, plain).parse();
}

/// Writes the CSV that `load_graph` reads. Not collective: call it on one rank. Throws an Error if
/// it cannot write; an earlier regular file of that name then stays whole.
inline void save_graph(const Graph& graph, const std::string& path) {
  detail::CsvWriter csv;
  csv.plain("from", "to", "events");
  csv.end_row();
  for (const auto& [pair, events] : graph.links()) {
    csv.plain(pair.first, pair.second, events);
    csv.end_row();
  }
  detail::replace_file(path, csv.take());
}

}  // namespace warpkit::placement

#include <warpkit/host/leave.inc>
