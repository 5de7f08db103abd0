// Cuts GOAL's text into statements, and those into words. Comments count as blanks.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

#include "goal/source.hpp"

namespace goal {

class Words {
 public:
  Words(const Source& source, std::string_view text, std::uint64_t line)
      : source_(&source), rest_(text), line_(line) {}

  [[nodiscard]] std::uint64_t line() const { return line_; }

  /// Moves to the next line that has a word; false if none has.
  bool next_statement() {
    for (skip_blanks(true); rest_.starts_with('\n'); skip_blanks(true)) {
      rest_.remove_prefix(1);
      ++line_;
    }
    return !rest_.empty();
  }

  /// Empty at the end of a line. A colon is a word of its own.
  std::string_view next() {
    if (rest_.starts_with(' ')) rest_.remove_prefix(1);
    if (!rest_.empty() && rest_[0] <= '/' && rest_[0] != '\n') skip_blanks(false);
    std::size_t size = rest_.starts_with(':') ? 1 : 0;
    if (size == 0) {
      while (size < rest_.size() && !ends_word(size)) ++size;
    }
    const std::string_view word = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return word;
  }

  /// In any letter case.
  static bool is(std::string_view word, std::string_view keyword) {
    return std::ranges::equal(word, keyword, [](char given, char lower) {
      return given == lower || (lower >= 'a' && given == lower - 'a' + 'A');
    });
  }

  void expect(std::string_view keyword) {
    const std::string_view word = next();
    if (!is(word, keyword)) throw unexpected(word, keyword.empty() ? end : example::quote(keyword));
  }

  [[nodiscard]] std::uint64_t number(std::string_view word, std::string_view what,
                                     std::uint64_t most) const {
    std::uint64_t value = 0;
    const auto [stop, failure] = std::from_chars(word.data(), word.data() + word.size(), value);
    if (word.empty() || stop != word.data() + word.size()) throw unexpected(word, what);
    if (failure != std::errc{} || value > most)
      throw error(example::quote(word), " is out of range: ", what, " is ", most, " at most");
    return value;
  }

  [[nodiscard]] warpkit::Error unexpected(std::string_view word, std::string_view what) const {
    return error("expected ", what, ", but found ", word.empty() ? end : example::quote(word));
  }

  template <class... Parts>
  [[nodiscard]] warpkit::Error error(const Parts&... cause) const {
    return source_->error_at(line_, cause...);
  }

 private:
  static constexpr const char* end = "the end of the line";

  static bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\f'; }

  [[nodiscard]] bool starts_comment(std::size_t at) const {
    return rest_[at] == '/' && at + 1 < rest_.size() &&
           (rest_[at + 1] == '/' || rest_[at + 1] == '*');
  }

  [[nodiscard]] bool ends_word(std::size_t at) const {
    const char c = rest_[at];
    return (c <= '/' || c == ':') && (is_blank(c) || c == '\n' || c == ':' || starts_comment(at));
  }

  /// A comment that spans lines ends a statement, as a line does.
  void skip_blanks(bool between_statements) {
    while (!rest_.empty()) {
      if (is_blank(rest_[0])) {
        rest_.remove_prefix(1);
      } else if (!starts_comment(0)) {
        return;
      } else if (rest_[1] == '/') {
        rest_.remove_prefix(std::min(rest_.size(), rest_.find('\n')));
      } else {
        const std::size_t close = rest_.find("*/", 2);
        if (close == rest_.npos) throw error("this comment is never closed");
        const auto lines = std::count(rest_.begin(), rest_.begin() + close, '\n');
        if (lines > 0 && !between_statements) return;
        line_ += static_cast<std::uint64_t>(lines);
        rest_.remove_prefix(close + 2);
      }
    }
  }

  const Source* source_;
  std::string_view rest_;
  std::uint64_t line_;
};

}  // namespace goal
