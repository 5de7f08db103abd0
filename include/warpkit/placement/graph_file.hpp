// A Graph as a table of text, `from,to,events`. docs/balancing.md describes the format.
#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <warpkit/placement/graph.hpp>

namespace warpkit::detail {

/// Lower-case ASCII with \n for each line end, from UTF-8, UTF-16 or a code page. Nothing else has
/// a meaning in a graph, so other characters become '?', or a space if they are one.
inline std::string plain_ascii(std::string_view raw) {
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(raw[at]); };
  const std::size_t nul = raw.find('\0');
  const bool big = raw.starts_with("\xFE\xFF") ||
                   (!raw.starts_with("\xFF\xFE") && nul != raw.npos && nul % 2 == 0);
  const std::size_t width = nul != raw.npos ? 2 : 1;
  if (raw.starts_with("\xEF\xBB\xBF")) raw.remove_prefix(3);
  std::string plain;
  unsigned before = 0;
  for (std::size_t at = 0; at < raw.size(); at += width) {
    if (width == 1 && raw.substr(at).starts_with("\xC2\xA0")) continue;
    unsigned code = byte(at);
    if (width == 2) {
      const unsigned next = at + 1 < raw.size() ? byte(at + 1) : '?';
      code = big ? code << 8U | next : next << 8U | code;
    }
    if (std::exchange(before, code) == '\r' && code == '\n') continue;
    if (code == 0xFEFF || code == 0x1A) continue;
    if (code == '\r') code = '\n';
    if (code == 0xA0) code = ' ';
    if (code >= 'A' && code <= 'Z') code += 'a' - 'A';
    const bool shown = code == '\n' || code == '\t' || (code >= ' ' && code < 0x7F);
    plain += shown ? static_cast<char>(code) : '?';
  }
  return plain;
}

class GraphParser {
 public:
  explicit GraphParser(std::string name) : name_(std::move(name)) {}

  placement::Graph parse(std::string_view rest) {
    placement::Graph graph;
    std::string stray;  // the complaint about a line that only a later header can excuse
    for (line_ = 1; !rest.empty(); ++line_) {
      const std::string_view line = rest.substr(0, rest.find('\n'));
      rest.remove_prefix(std::min(rest.size(), line.size() + 1));
      const Cells cells = split(without_comment(line));
      if (cells.empty()) continue;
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
    if (!stray.empty()) throw Error(stray);
    if (graph.links().empty() && !has_header_) throw Error(name_ + ": the file has no rows.");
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

  /// The separator is the first of these that the line has. Empty cells at its end are dropped.
  static Cells split(std::string_view line) {
    const auto trim = [](std::string_view cell, std::string_view blanks) {
      cell.remove_prefix(std::min(cell.size(), cell.find_first_not_of(blanks)));
      return cell.substr(0, cell.find_last_not_of(blanks) + 1);
    };
    const std::string_view bare = trim(line, " \t");
    char separator = ' ';
    for (const char each : {',', '\t', '|', ';'}) {
      const bool pads = each == '\t' && separator == ',' && std::ranges::count(bare, each) < 2;
      if (bare.find(each) != bare.npos && !pads) separator = each;
    }
    if (separator == ' ') line = bare;
    Cells cells;
    for (std::size_t from = 0; from <= line.size();) {
      const std::size_t end = std::min(line.size(), line.find(separator, from));
      if (separator != ' ' || end > from)
        cells.push_back(trim(line.substr(from, end - from), " \t\"'"));
      from = end + 1;
    }
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    return cells;
  }

  /// Spreadsheets write 12 as 12.0 or 12,00. But 12.000 may mean thousands, and is refused.
  static std::optional<std::uint64_t> number(std::string_view cell) {
    if (cell.starts_with('+')) cell.remove_prefix(1);
    if (cell.find('e') != cell.npos) return scientific(cell);
    std::uint64_t value = 0;
    const auto [end, fault] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
    const std::string_view tail = cell.substr(static_cast<std::size_t>(end - cell.data()));
    const bool whole =
        tail.empty() || tail == ".0" || tail == ".00" || tail == ",0" || tail == ",00";
    return fault == std::errc{} && whole ? std::optional(value) : std::nullopt;
  }

  static std::optional<std::uint64_t> scientific(std::string_view cell) {
    std::istringstream in{std::string(cell)};
    in.imbue(std::locale::classic());
    double value = 0;
    if (!(in >> value) || !in.eof() || value < 0 || value >= 0x1p64 || value != std::floor(value))
      return std::nullopt;
    return static_cast<std::uint64_t>(value);
  }

  static bool is_row(const Cells& cells) { return cells.size() > 1 && number(cells[0]); }

  bool take_header(const Cells& cells) {
    std::array<std::size_t, 3> columns{};
    for (std::size_t i = 0; i < names.size(); ++i) {
      columns[i] = static_cast<std::size_t>(std::ranges::find(cells, names[i]) - cells.begin());
      if (columns[i] == cells.size()) return false;
    }
    for (const std::string_view name : names) {
      if (std::ranges::count(cells, name) > 1) throw Error(at("two columns are named ", name, "."));
    }
    columns_ = columns;
    width_ = cells.size();
    return has_header_ = true;
  }

  void add_row(const Cells& cells, placement::Graph& graph) const {
    if (cells.size() > width_ || cells.size() <= std::ranges::max(columns_))
      throw Error(at("the row has ", cells.size(), " cells, but the table has ", width_, "."));
    std::array<std::uint64_t, 3> values{};
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::string_view cell = cells[columns_[i]];
      const std::uint64_t limit = i < 2 ? placement::Graph::most_lps - 1 : ~graph.events();
      const std::optional<std::uint64_t> value = number(cell);
      if (!value || *value > limit) {
        throw Error(at('`', names[i], "` is '", cell.substr(0, 40),
                       "', but must be a whole number, without separators, from 0 to ", limit,
                       "."));
      }
      values[i] = *value;
    }
    graph.add(static_cast<LpId>(values[0]), static_cast<LpId>(values[1]), values[2]);
  }

  std::string name_;
  std::size_t line_ = 0;
  std::array<std::size_t, 3> columns_{0, 1, 2};
  std::size_t width_ = 3;
  bool has_header_ = false;
};

}  // namespace warpkit::detail

namespace warpkit::placement {

inline Graph load_graph(const std::string& path) {
  constexpr std::size_t longest = std::size_t{1} << 30U;
  std::ifstream file(path, std::ios::binary);
  std::string raw;
  std::array<char, 1U << 16U> block{};
  do {
    file.read(block.data(), block.size());
    const auto count = static_cast<std::size_t>(file.gcount());
    if (raw.size() + count > longest) throw Error(path + ": a graph may have 1 GiB at most.");
    raw.append(block.data(), count);
  } while (file);
  if (!file.eof())
    throw Error(path + ": cannot be read: " + std::generic_category().message(errno) + ".");
  return detail::GraphParser(path).parse(detail::plain_ascii(raw));
}

/// If this fails, an earlier file of that name stays whole. Under MPI, call it on one rank.
inline void save_graph(const Graph& graph, const std::string& path) {
  std::error_code fault;
  const auto status = std::filesystem::symlink_status(path, fault);
  // A link, a pipe or a device must be written to, and not replaced.
  const bool replaces = !exists(status) || is_regular_file(status);
  const std::string draft = replaces ? path + ".part" : path;
  std::ofstream file(draft, std::ios::binary);
  file.imbue(std::locale::classic());
  file << "from,to,events\n";
  for (const auto& [pair, events] : graph.links())
    file << pair.first << ',' << pair.second << ',' << events << '\n';
  if (file) file.close();
  fault = file ? std::error_code() : std::error_code(errno, std::generic_category());
  if (file && replaces) std::filesystem::rename(draft, path, fault);
  if (file && !fault) return;
  const std::string cause = fault.message();
  if (replaces) std::filesystem::remove(draft, fault);
  throw Error(path + ": cannot be written: " + cause + ".");
}

}  // namespace warpkit::placement
