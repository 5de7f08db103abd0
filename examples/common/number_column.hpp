// The numbers in one column of a table, with a decimal point or comma and thousands separators.
#pragma once

#include <charconv>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <system_error>

#include <warpkit/input.hpp>

#include "common/text_file.hpp"

namespace example {

/// What the numbers seen so far show about the point and the comma.
struct Marks {
  std::string decimal;
  std::string thousands;

  void learn(const warpkit::input::Numeral& numeral) {
    const auto add = [](std::string& marks, char mark) {
      if ((mark == '.' || mark == ',') && !has(marks, mark)) marks += mark;
    };
    add(decimal, numeral.decimal);
    add(thousands, numeral.thousands);
  }

  /// Settles a doubtful mark if these numbers use it only to group digits.
  [[nodiscard]] warpkit::input::Numeral read(std::string_view text) const {
    warpkit::input::Numeral numeral(text);
    if (has(thousands, numeral.doubtful) && !has(decimal, numeral.doubtful))
      numeral.take_as_thousands();
    return numeral;
  }

  static bool has(const std::string& marks, char mark) { return marks.find(mark) != marks.npos; }
};

/// 1,234 is a whole number in one country and a fraction in another, so `survey` every number of
/// the table before asking for the value of any.
class NumberColumn {
 public:
  /// `what` names a number in errors. The columns of a table share `table`.
  NumberColumn(const TextFile& file, std::string_view what, Marks& table, char separator)
      : file_(&file), what_(what), table_(&table), separator_(separator) {}

  void survey(std::string_view text) {
    const warpkit::input::Numeral numeral(text);
    own_.learn(numeral);
    table_->learn(numeral);
  }

  /// From 0 to `most`.
  [[nodiscard]] double real(std::string_view text, std::size_t line, double most) const {
    // Only this column can show that a mark groups digits: a spreadsheet formats each on its own.
    return value_of(own_.read(text), text, line, most);
  }

  [[nodiscard]] std::uint32_t whole(std::string_view text, std::size_t line,
                                    std::uint32_t most) const {
    const warpkit::input::Numeral numeral = table_->read(text);
    const double value = value_of(numeral, text, line, most);
    // 2.0 is how a spreadsheet may save 2, but 2.000 may mean two thousand.
    if (value != std::floor(value) || numeral.doubtful != 0) {
      throw file_->error_at(line, "the ", what_, ' ', quote(text),
                            " must be a whole number, without thousands separators");
    }
    return static_cast<std::uint32_t>(value);
  }

 private:
  [[nodiscard]] double value_of(const warpkit::input::Numeral& numeral, std::string_view text,
                                std::size_t line, double most) const {
    if (text.empty()) throw file_->error_at(line, "the ", what_, " is missing");
    const auto wrong = [&](const auto&... cause) {
      return file_->error_at(line, "the ", what_, ' ', quote(text), cause...);
    };
    if (numeral.doubtful != 0 && !is_decimal_mark(numeral.doubtful))
      throw wrong(" is ambiguous: drop a thousands separator, or add a 0 to the decimals");
    double value = 0;
    const char* end = numeral.plain.data() + numeral.plain.size();
    const auto [stop, failure] = std::from_chars(numeral.plain.data(), end, value);
    if (stop != end || failure == std::errc::invalid_argument || std::isnan(value))
      throw wrong(" is not a number; write only its digits, without a unit");
    if (failure != std::errc{} || value < 0 || value > most)
      throw wrong(" is outside 0 to ", static_cast<long long>(most));
    return value;
  }

  [[nodiscard]] bool is_decimal_mark(char mark) const {
    if (Marks::has(table_->thousands, mark)) return false;
    if (table_->decimal.empty()) return mark == '.' && separator_ != ';';
    return table_->decimal == std::string{mark};
  }

  const TextFile* file_;
  std::string_view what_;
  Marks* table_;
  Marks own_;
  char separator_;
};

}  // namespace example
