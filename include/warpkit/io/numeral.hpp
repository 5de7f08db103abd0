// A number in a table, as people and spreadsheets of different countries spell it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

namespace warpkit::detail {

/// Replaces the full-width digits and signs of East Asian keyboards, a typographer's apostrophe,
/// and the no-break space of a legacy code page. For numbers only: it would damage a name.
inline std::string ascii_digits(std::string_view rest) {
  std::string out;
  out.reserve(rest.size());
  while (!rest.empty()) {
    const int third = rest.size() >= 3 ? static_cast<unsigned char>(rest[2]) : 0;
    if (rest.starts_with("\xef\xbc") && third >= 0x8b && third <= 0x99) {
      out += static_cast<char>('+' + third - 0x8b);
      rest.remove_prefix(3);
    } else if (rest.starts_with("\xe2\x80\x99")) {
      out += '\'';
      rest.remove_prefix(3);
    } else {
      // After another such byte, this one is part of a character.
      const bool follows_ascii = out.empty() || static_cast<unsigned char>(out.back()) < 0x80;
      out += rest.front() == '\xa0' && follows_ascii ? ' ' : rest.front();
      rest.remove_prefix(1);
    }
  }
  return out;
}

/// What the spelling of one number shows. It does not check that the text is a number.
struct Numeral {
  std::string plain;   ///< without thousands separators, and with a point for the decimal mark
  char decimal = 0;    ///< the mark that is surely its decimal mark, or 0
  char thousands = 0;  ///< the mark that surely groups its digits, or 0
  char doubtful = 0;   ///< the mark of 1,234 or 1.234, which may be either; `plain` has a point

  explicit Numeral(std::string_view given) : plain(ascii_digits(given)) {
    plain.erase(plain.find_last_not_of(' ') + 1);
    plain.erase(0, plain.find_first_not_of(' '));
    if (plain.starts_with('+')) plain.erase(0, 1);
    ungroup();
    if (const std::size_t at = plain.find_first_of(".,"); at != plain.npos) {
      if (doubtful == 0) decimal = plain[at];
      plain[at] = '.';
    }
  }

  /// For when other numbers have shown what the doubtful mark is.
  void take_as_thousands() {
    std::erase(plain, '.');
    thousands = doubtful;
    doubtful = 0;
  }

 private:
  [[nodiscard]] std::size_t end_of_digits(std::size_t from) const {
    return std::min(plain.size(), plain.find_first_not_of("0123456789", from));
  }

  void ungroup() {
    const std::size_t lead = end_of_digits(0);
    if (lead == 0 || lead > 3 || lead == plain.size() || plain.front() == '0') return;
    const char mark = plain[lead];
    if (std::string_view(".,' ").find(mark) == plain.npos) return;
    std::size_t end = lead;
    while (end < plain.size() && plain[end] == mark && end_of_digits(end + 1) == end + 4) end += 4;
    if (end == lead) return;
    if (end < plain.size()) {
      if (plain[end] == mark || (plain[end] != '.' && plain[end] != ',') ||
          end_of_digits(end + 1) != plain.size())
        return;
    } else if (end == lead + 4 && (mark == '.' || mark == ',')) {
      doubtful = mark;
      return;
    }
    thousands = mark;
    std::erase(plain, mark);
  }
};

}  // namespace warpkit::detail
