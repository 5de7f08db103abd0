// Reads the values of a circuit's inputs: one line of 0s and 1s per clock cycle.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/text_file.hpp"

namespace circuit {

/// What may stand between bits, as typed or as a spreadsheet saves them.
inline constexpr std::string_view bit_separators = " \t\f\v,;|\"";

/// Whether a line above the first vector is a title, or names the inputs. A mistyped vector must
/// not pass for either, since skipping it would shift every cycle.
inline bool is_heading(const example::TextFile& file, const example::Line& line,
                       std::span<const std::string> inputs) {
  const std::string text = example::lower_case(line.code());
  const std::vector<std::string_view> fields = example::words(text, bit_separators);
  std::size_t letters = 0;
  std::size_t bits = 0;
  std::size_t length = 0;
  for (const std::string_view field : fields) {
    length += field.size();
    for (const char c : field) {
      letters += c >= 'a' && c <= 'z' && c != 'x' && c != 'z' ? 1 : 0;
      bits += c == '0' || c == '1' ? 1 : 0;
    }
  }
  if (bits == length && bits == inputs.size()) return false;

  std::vector<std::string> names;
  for (const std::string& input : inputs) names.push_back(example::lower_case(input));
  if (std::ranges::equal(fields, names)) return true;
  std::ranges::sort(names);
  const auto is_name = [&](std::string_view field) {
    return std::binary_search(names.begin(), names.end(), field);
  };
  if (bits != length && fields.size() > 1 && std::ranges::all_of(fields, is_name)) {
    throw file.error_at(line.number, "the header must name all ", inputs.size(),
                        " inputs, in the order of the INPUT lines");
  }
  return letters >= 3 && letters > bits && length != inputs.size();
}

/// The bits, cycle after cycle.
inline std::vector<bool> read_vectors(const example::TextFile& file,
                                      std::span<const std::string> inputs) {
  if (inputs.empty())
    throw file.error("the netlist has no INPUT; use --random-vectors to clock it");
  std::vector<bool> bits;
  int headings = 0;  // at most a title and a header
  file.for_each_line([&](const example::Line& line) {
    const std::string_view text = line.code();
    if (text.find_first_not_of(bit_separators) == std::string_view::npos) return;
    if (bits.empty() && headings++ < 2 && is_heading(file, line, inputs)) return;
    const std::size_t before = bits.size();
    for (const char c : text) {
      if (c == '0' || c == '1') {
        bits.push_back(c == '1');
      } else if (c != '_' && bit_separators.find(c) == std::string_view::npos) {
        throw file.error_at(line.number, "a vector holds only 0s and 1s, but bit ",
                            bits.size() - before + 1, " of ", example::quote(text), " is neither");
      }
    }
    if (bits.size() - before != inputs.size()) {
      throw file.error_at(line.number, "the vector has ", bits.size() - before,
                          " bits, but the netlist has ", inputs.size(), " inputs");
    }
  });
  if (bits.empty()) throw file.error("the file holds no vector");
  return bits;
}

}  // namespace circuit
