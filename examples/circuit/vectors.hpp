// Reads the values of a circuit's inputs: one line of 0s and 1s per clock cycle.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <warpkit/input.hpp>

#include "common/record.hpp"
#include "common/text_file.hpp"

namespace circuit {

class VectorReader {
 public:
  VectorReader(const example::TextFile& file, std::span<const std::string> inputs)
      : file_(&file), inputs_(inputs), columns_(inputs.size()) {
    std::iota(columns_.begin(), columns_.end(), std::size_t{0});
  }

  std::vector<bool> read() && {
    if (inputs_.empty()) {
      throw file_->error("the netlist has no INPUT; use --random-vectors to clock it");
    }
    std::optional<example::Line> stray;  // a title that only a later header can excuse
    std::size_t next = 0;
    file_->for_each_line([&](const example::Line& line) {
      if (line.number < next || line.code().find_first_not_of(separators) == std::string_view::npos)
        return;
      if (line.text == header_) return;  // files that were joined repeat it
      if (bits_.empty() && header_.empty()) {
        if (line.code().starts_with("sep=")) return;  // a hint for Excel
        const Fields fields = example::words(line.code(), separators);
        if (read_header(fields, line)) {
          header_ = line.text;
          stray.reset();
          return;
        }
        if (has_words(fields)) {
          if (!stray && !is_title(fields)) stray = line;
          return;
        }
      }
      if (stray) read_vector(*stray);
      next = line.number + read_row(line);
    });
    if (stray) read_vector(*stray);
    if (bits_.empty()) throw file_->error("the file holds no vector");
    return std::move(bits_);
  }

 private:
  using Fields = std::vector<std::string_view>;

  /// What may stand between bits, as typed or as a spreadsheet saves them.
  static constexpr std::string_view separators = " \t\f\v,;|\"";

  static bool is_bits(std::string_view field) {
    return field.find_first_not_of("01") == std::string_view::npos;
  }

  static std::size_t letters_in(const Fields& fields) {
    std::size_t letters = 0;
    for (const std::string_view field : fields) {
      if (bits_of(field)) continue;
      for (const char c : example::lower_case(field))
        letters += c >= 'a' && c <= 'z' && c != 'x' && c != 'z' ? 1U : 0U;
    }
    return letters;
  }

  static bool has_words(const Fields& fields) { return letters_in(fields) >= 4; }

  /// A mistyped vector must not pass for a title, since skipping it would shift every cycle.
  [[nodiscard]] bool is_title(const Fields& fields) const {
    std::size_t length = 0;
    for (const std::string_view field : fields) length += field.size();
    return has_words(fields) && 2 * letters_in(fields) > length && length != inputs_.size() &&
           std::ranges::none_of(fields, is_bits);
  }

  /// A run of 0s and 1s, or one bit as a spreadsheet may save it: 1.0, 1E+00 or TRUE.
  static std::optional<std::string> bits_of(std::string_view field) {
    if (is_bits(field)) return std::string(field);
    std::string text = example::lower_case(warpkit::input::ascii_digits(field));
    if (text == "true" || text == "false") return text == "true" ? "1" : "0";
    std::erase_if(text, [](char c) { return c == '_' || c == ' '; });
    if (is_bits(text)) return text;
    double value = 0;
    const char* end = text.data() + text.size();
    const auto [stop, failure] = std::from_chars(text.data(), end, value);
    if (stop != end || failure != std::errc{} || text.find_first_of(".e") != 1 ||
        !is_bits(text.substr(0, 1)) || value != text[0] - '0')
      return std::nullopt;
    return text.substr(0, 1);
  }

  /// Takes a header that names each input once, among other columns. A blank stands for any blanks.
  bool read_wide_header(const example::Line& line, char separator) {
    example::Record header = split(line, separator).value_or(example::Record{});
    header.drop_empty_tail();
    if (header.cells.size() <= inputs_.size() || header.lines > 1) return false;
    std::multimap<std::string, std::size_t> places;
    for (std::size_t place = 0; place < header.cells.size(); ++place)
      places.emplace(example::lower_case(header.cells[place]), place);
    std::map<std::size_t, std::size_t> input_at;
    for (std::size_t input = 0; input < inputs_.size(); ++input) {
      const std::string name = example::lower_case(inputs_[input]);
      if (places.count(name) != 1 || !input_at.emplace(places.find(name)->second, input).second)
        return false;
    }
    columns_.clear();
    for (const auto& [place, input] : input_at) {
      places_.push_back(place);
      columns_.push_back(input);
    }
    separator_ = separator;
    width_ = header.cells.size();
    return true;
  }

  [[nodiscard]] std::optional<example::Record> split(const example::Line& line,
                                                     char separator) const {
    if (separator != ' ') return example::split_record(file_->from(line), separator);
    const Fields fields = example::words(line.code(), example::blanks);
    return example::Record{{fields.begin(), fields.end()}};
  }

  /// A line that mostly names inputs gives their order.
  bool read_header(const Fields& fields, const example::Line& line) {
    if (std::ranges::all_of(fields, is_bits)) return false;
    for (const char separator : example::cell_separators) {
      if (read_wide_header(line, separator)) return true;
    }
    if (std::ranges::equal(fields, inputs_)) return true;
    std::map<std::string, std::size_t> unnamed;
    for (std::size_t i = 0; i < inputs_.size(); ++i) unnamed[example::lower_case(inputs_[i])] = i;
    std::vector<std::size_t> columns;
    std::size_t sure = 0;  // a wire may be called "1", and that is more likely a bit
    for (const std::string_view field : fields) {
      if (const auto input = unnamed.extract(example::lower_case(field))) {
        columns.push_back(input.mapped());
        sure += is_bits(field) ? 0U : 1U;
      }
    }
    if (columns.size() == inputs_.size() && fields.size() == inputs_.size()) {
      columns_ = columns;
      return true;
    }
    if (2 * sure < fields.size()) return false;
    if (read_wide_header(line, ' ')) return true;
    throw file_->error_at(line.number, "a header must name each of the ", inputs_.size(),
                          " inputs once");
  }

  /// Returns how many lines the row takes.
  std::size_t read_row(const example::Line& line) {
    if (line.text.find("--") != std::string_view::npos && bits_.empty() &&
        split(line, '|').value_or(example::Record{}).is_rule())
      return 1;
    // A row without a separator is an ordinary vector, whatever the header.
    auto row = places_.empty() ? std::nullopt : split(line, separator_);
    if (places_.empty() || (row && row->cells.size() == 1)) {
      read_vector(line);
      return 1;
    }
    if (!row) throw file_->error_at(line.number, "a quote is not closed on its line");
    row->drop_empty_tail();
    if (row->cells.size() > width_ || row->cells.size() <= places_.back()) {
      throw file_->error_at(line.number, row->cells.size(), " cells, but the header has ", width_);
    }
    Fields fields;
    for (const std::size_t place : places_) {
      const std::string& cell = row->cells[place];
      if (bits_of(cell).value_or("").size() != 1) {
        throw file_->error_at(line.number, "the input ",
                              example::quote(inputs_[columns_[fields.size()]]),
                              " must be 0 or 1, not ", example::quote(cell));
      }
      fields.emplace_back(cell);
    }
    store(fields, line);
    return row->lines;
  }

  void read_vector(const example::Line& line) {
    store(example::words(line.code(), separators), line);
  }

  void store(const Fields& fields, const example::Line& line) {
    const std::size_t start = bits_.size();
    bits_.resize(start + inputs_.size());
    std::size_t count = 0;
    for (const std::string_view field : fields) {
      for (const char c : bits_of(field).value_or(std::string(field))) {
        if (c == '_') continue;
        if (c != '0' && c != '1') {
          throw file_->error_at(
              line.number, "a vector holds only 0s and 1s, but bit ", count + 1, " of ",
              example::quote(line.code()), " is neither",
              start == 0 && header_.empty() ? "; if this is a title, start it with #" : "");
        }
        if (count < columns_.size()) bits_[start + columns_[count]] = c == '1';
        ++count;
      }
    }
    if (count != inputs_.size()) {
      throw file_->error_at(line.number, "the vector has ", count, " bits, but the netlist has ",
                            inputs_.size(), " inputs");
    }
  }

  const example::TextFile* file_;
  std::span<const std::string> inputs_;
  std::vector<std::size_t> columns_;  // the input that each bit of a line is for
  std::vector<bool> bits_;
  std::string_view header_;
  // Only under a header with other columns:
  std::vector<std::size_t> places_;  // the cells that hold the bits
  std::size_t width_ = 0;
  char separator_ = 0;
};

/// The bits, cycle after cycle, each in the order of `inputs`.
inline std::vector<bool> read_vectors(const example::TextFile& file,
                                      std::span<const std::string> inputs) {
  return VectorReader(file, inputs).read();
}

}  // namespace circuit
