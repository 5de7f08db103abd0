// Reads the values of a circuit's inputs: one line of 0s and 1s per clock cycle.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <numeric>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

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
    bool first = true;
    file_->for_each_line([&](const example::Line& line) {
      if (line.code().find_first_not_of(separators) == std::string_view::npos) return;
      if (bits_.empty() && !has_header_) {
        if (first && line.code().starts_with("sep=")) return;  // a hint for Excel
        const Fields fields = example::words(line.code(), separators);
        has_header_ = read_header(fields, line.number);
        if (has_header_ || (std::exchange(first, false) && is_title(fields))) return;
      }
      read_vector(line);
    });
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

  /// A mistyped vector must not pass for a title, since skipping it would shift every cycle.
  [[nodiscard]] bool is_title(const Fields& fields) const {
    std::string text;
    for (const std::string_view field : fields) text += example::lower_case(field);
    const auto letters = std::ranges::count_if(
        text, [](char c) { return c >= 'a' && c <= 'z' && c != 'x' && c != 'z'; });
    return letters >= 4 && 2 * static_cast<std::size_t>(letters) > text.size() &&
           text.size() != inputs_.size() && std::ranges::none_of(fields, is_bits);
  }

  /// A line that mostly names inputs gives their order.
  bool read_header(const Fields& fields, std::size_t line) {
    if (std::ranges::all_of(fields, is_bits)) return false;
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
    throw file_->error_at(line, "a header must name each of the ", inputs_.size(),
                          " inputs once, and nothing else");
  }

  void read_vector(const example::Line& line) {
    const std::size_t start = bits_.size();
    bits_.resize(start + inputs_.size());
    std::size_t count = 0;
    for (const char c : line.code()) {
      if (c == '_' || separators.find(c) != std::string_view::npos) continue;
      if (c != '0' && c != '1') {
        throw file_->error_at(
            line.number, "a vector holds only 0s and 1s, but bit ", count + 1, " of ",
            example::quote(line.code()), " is neither",
            start == 0 && !has_header_ ? "; if this is a title, start it with #" : "");
      }
      if (count < columns_.size()) bits_[start + columns_[count]] = c == '1';
      ++count;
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
  bool has_header_ = false;
};

/// The bits, cycle after cycle, each in the order of `inputs`.
inline std::vector<bool> read_vectors(const example::TextFile& file,
                                      std::span<const std::string> inputs) {
  return VectorReader(file, inputs).read();
}

}  // namespace circuit
