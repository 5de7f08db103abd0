// The truth table of a LUT, as ABC writes one, and the plain gates that it comes to.
#pragma once

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace circuit {

/// Row `r` is the output when input `i` has the value of bit `i` of `r`.
class LookupTable {
 public:
  static constexpr std::size_t max_inputs = 10;

  /// Nothing unless `hex` is a number such as 0x8, with no bit beyond the last row.
  static std::optional<LookupTable> parse(std::string_view hex, std::size_t inputs) {
    if (hex.size() < 3 || !(hex.starts_with("0x") || hex.starts_with("0X"))) return std::nullopt;
    LookupTable table;
    table.rows_.resize(std::size_t{1} << inputs);
    for (std::size_t place = 0; place < hex.size() - 2; ++place) {
      const char* digit = &hex[hex.size() - 1 - place];
      unsigned value = 0;
      if (std::from_chars(digit, digit + 1, value, 16).ptr == digit) return std::nullopt;
      for (std::size_t row = 4 * place; value != 0; ++row, value /= 2) {
        if (row >= table.rows_.size()) return std::nullopt;
        table.rows_[row] = value % 2 == 1;
      }
    }
    return table;
  }

  /// Whether the output is `function(how many inputs are 1)`.
  [[nodiscard]] bool is(const auto& function) const {
    for (std::uint32_t row = 0; row < rows_.size(); ++row) {
      if (rows_[row] != function(static_cast<std::uint32_t>(std::popcount(row)))) return false;
    }
    return true;
  }

  /// The value that fewer rows have.
  [[nodiscard]] bool rarer_value() const {
    return 2 * static_cast<std::size_t>(std::count(rows_.begin(), rows_.end(), true)) <=
           rows_.size();
  }

  [[nodiscard]] std::vector<std::uint32_t> rows_with(bool value) const {
    std::vector<std::uint32_t> found;
    for (std::uint32_t row = 0; row < rows_.size(); ++row) {
      if (rows_[row] == value) found.push_back(row);
    }
    return found;
  }

 private:
  std::vector<bool> rows_;
};

}  // namespace circuit
