// A decoded text file as numbered lines, whose errors read "file:line: cause".
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/base/error.hpp>
#include <warpkit/input.hpp>

namespace example {

inline constexpr std::string_view blanks = " \t\f\v";

inline std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(blanks)));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// Only ASCII letters change, whatever the locale.
inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

/// The pieces between separators, without the empty ones.
inline std::vector<std::string_view> words(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> found;
  for (std::size_t at = text.find_first_not_of(separators); at != std::string_view::npos;) {
    const std::size_t end = text.find_first_of(separators, at);
    found.push_back(text.substr(at, end - at));
    at = text.find_first_not_of(separators, end);
  }
  return found;
}

/// A user's text for a message: short, and without bytes that would drive a terminal.
inline std::string quote(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string shown(text.substr(0, longest));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return (c < ' ' && c != '\t') || c == 0x7f; }, '?');
  return "'" + shown + (text.size() > longest ? "...'" : "'");
}

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  (message << ... << parts);
  return message.str();
}

template <class... Parts>
warpkit::Error error(const Parts&... parts) {
  return warpkit::Error{example::text(parts...)};
}

struct Line {
  std::size_t number = 0;  ///< from 1, as an editor shows it
  std::string_view text;

  /// The text before any `#`, trimmed.
  [[nodiscard]] std::string_view code() const { return trim(text.substr(0, text.find('#'))); }
};

/// A whole file as lines of UTF-8. A legacy code page passes through unchanged, which is enough
/// for names that are only compared with each other.
class TextFile {
 public:
  static constexpr std::uintmax_t max_bytes = std::uintmax_t{256} << 20U;

  explicit TextFile(const std::string& path)
      : TextFile(path, warpkit::input::read_whole_file(path, max_bytes)) {}

  TextFile(std::string name, std::string bytes)
      : name_(std::move(name)), text_(warpkit::input::decode(name_, std::move(bytes))) {}

  template <class... Parts>
  [[nodiscard]] warpkit::Error error(const Parts&... cause) const {
    return example::error(name_, ": ", cause...);
  }

  template <class... Parts>
  [[nodiscard]] warpkit::Error error_at(std::size_t line, const Parts&... cause) const {
    return example::error(name_, ':', line, ": ", cause...);
  }

  /// Visits every line that is neither blank nor only a comment. The views live as long as this.
  template <class Visit>
  void for_each_line(Visit visit) const {
    std::string_view rest = text_;
    for (std::size_t number = 1; !rest.empty(); ++number) {
      const Line line{number, rest.substr(0, rest.find('\n'))};
      rest.remove_prefix(std::min(rest.size(), line.text.size() + 1));
      if (!line.code().empty()) {
        visit(line);
      } else if (const std::string_view text = trim(line.text); is_formula_error(text)) {
        throw error_at(number, quote(text), " starts with a spreadsheet's error, not a value");
      }
    }
  }

  /// The text from the start of a line to the end of the file.
  [[nodiscard]] std::string_view from(const Line& line) const {
    return std::string_view(text_).substr(
        static_cast<std::size_t>(line.text.data() - text_.data()));
  }

 private:
  /// A row that starts with a failed formula is no comment: to skip it would lose data.
  static bool is_formula_error(std::string_view text) {
    if (!text.starts_with('#')) return false;
    constexpr std::array<std::string_view, 13> errors{
        "#DIV/0!", "#N/A",   "#NAME?", "#NULL!", "#NUM!",   "#REF!", "#VALUE!",
        "#SPILL!", "#CALC!", "#NV",    "#WERT!", "#BEZUG!", "#ZAHL!"};
    return std::ranges::count(errors, text.substr(0, text.find_first_of(",;|\t"))) != 0;
  }

  std::string name_;
  std::string text_;
};

}  // namespace example
