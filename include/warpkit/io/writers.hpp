// Writes JSON, CSV and the text of pages, so that users' text never becomes syntax, a formula or
// markup.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/base/error.hpp>

namespace warpkit::detail {

/// The length of the well-formed UTF-8 character at the front, or 0.
constexpr std::size_t utf8_length(std::string_view bytes) {
  const auto at = [&](std::size_t i) -> unsigned {
    return i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0U;
  };
  const unsigned lead = at(0);
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  // These bounds exclude overlong forms, surrogates and what lies beyond Unicode.
  const unsigned low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
  const unsigned high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
  if (at(1) < low || at(1) > high) return 0;
  const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (std::size_t i = 2; i < length; ++i) {
    if (at(i) >> 6U != 2) return 0;
  }
  return length;
}

/// Passes `specials` and the control characters through `escape`, and replaces bytes that are not
/// UTF-8.
[[gnu::noinline]] inline std::string escaped(std::string_view raw, std::string_view specials,
                                             std::string (*escape)(char)) {
  std::string out;
  while (!raw.empty()) {
    const std::size_t length = utf8_length(raw);
    if (length == 1 && (raw[0] < ' ' || specials.find(raw[0]) != specials.npos)) {
      out += escape(raw[0]);
    } else {
      out += length == 0 ? "\xef\xbf\xbd" : raw.substr(0, length);
    }
    raw.remove_prefix(length == 0 ? 1 : length);
  }
  return out;
}

/// For an element's text or a quoted attribute.
inline std::string html_text(std::string_view raw) {
  return escaped(raw, "<>&\"'", [](char c) { return c < ' ' ? " " : text("&#", int{c}, ';'); });
}

/// With its quotes. `<` is escaped too, so that the JSON can sit in a page.
inline std::string json_string(std::string_view raw) {
  const auto escape = [](char c) {
    constexpr std::string_view digits = "0123456789abcdef";
    const auto code = static_cast<unsigned char>(c);
    if (c == '"' || c == '\\') return text('\\', c);
    return text("\\u00", digits[code / 16], digits[code % 16]);
  };
  return text('"', escaped(raw, "\"\\<", escape), '"');
}

/// With its quotes. A spreadsheet would evaluate a cell that starts like a formula, quoted or not,
/// so such a cell gets an apostrophe in front.
inline std::string csv_cell(std::string_view raw) {
  const std::size_t first = raw.find_first_not_of(' ');
  const bool formula = first != std::string_view::npos && raw.find_first_of("=+-@\t\r\n") == first;
  const auto escape = [](char c) { return std::string(c == '"' ? 2 : 1, c); };
  return text(formula ? "\"'" : "\"", escaped(raw, "\"", escape), '"');
}

/// `set` appends a member, and does not look whether its key is taken: that would make a trace slow
/// to write. For a key that a user chose, call `replace`.
class JsonObject {
 public:
  [[gnu::noinline]] JsonObject& set(std::string_view key, std::string_view words) {
    return set_json(key, json_string(words));
  }

  template <std::integral Integer>
  [[gnu::noinline]] JsonObject& set(std::string_view key, Integer value) {
    if constexpr (std::same_as<Integer, bool>) return set_json(key, value ? "true" : "false");
    return set_json(key, text(value));
  }

  /// It always has a point or an exponent, so that a reader that tells integers from reals finds
  /// the same type in every run. Infinities and NaN become null.
  [[gnu::noinline]] JsonObject& set(std::string_view key, double value) {
    if (!std::isfinite(value)) return set_json(key, "null");
    const std::string number = text(value);
    return set_json(key, number.find_first_of(".e") == std::string::npos ? number + ".0" : number);
  }

  JsonObject& set(std::string_view key, const std::vector<std::int64_t>& values) {
    std::string list;
    for (const std::int64_t value : values) add_to_list(list, text(value), ",");
    return set_json(key, "[" + list + "]");
  }

  /// For another object, or a JsonList.
  JsonObject& set(std::string_view key, const auto& nested) requires requires { nested.json(); }
  { return set_json(key, nested.json()); }

  /// As `set`, but a member that has this key already gets the new value, and keeps its place.
  void replace(std::string_view key, const auto& value) {
    const std::size_t found = members_.find(text(separator, json_string(key), ':'));
    const std::size_t begin = std::min(found, members_.size());
    const std::size_t end = members_.find(separator, begin + 1);
    members_.replace(begin, end - begin, JsonObject().set(key, value).members_);
  }

  [[nodiscard]] std::string json() const {
    std::string out = text('{', std::string_view(members_).substr(members_.empty() ? 0 : 1), '}');
    std::replace(out.begin(), out.end(), separator, ',');
    return out;
  }

 private:
  JsonObject& set_json(std::string_view key, std::string_view value) {
    members_.append(1, separator).append(json_string(key)).append(1, ':').append(value);
    return *this;
  }

  /// Stands before each member. Unlike a comma it cannot occur inside one, so `replace` can tell
  /// where they begin.
  static constexpr char separator = '\0';

  std::string members_;
};

/// An array of objects, each on a line of its own.
class JsonList {
 public:
  void add(const JsonObject& object) {
    items_.append(items_.empty() ? "\n" : ",\n").append(object.json());
  }

  [[nodiscard]] std::string json() const { return text('[', items_, ']'); }

 private:
  std::string items_;
};

class CsvWriter {
 public:
  /// `line_end` must outlive the writer.
  explicit CsvWriter(std::string_view line_end = "\n") : line_end_(line_end) {}

  /// Adds a cell for each value, unquoted. For numbers and the library's own words only.
  void plain(const auto&... values) { (add(text(values)), ...); }

  /// Adds a cell of any text, which stays text in a spreadsheet.
  void quoted(std::string_view raw) { add(csv_cell(raw)); }

  void end_row() {
    out_ += line_end_;
    in_row_ = false;
  }

  std::string take() { return std::move(out_); }

 private:
  [[gnu::noinline]] void add(const std::string& cell) {
    if (std::exchange(in_row_, true)) out_ += ',';
    out_ += cell;
  }

  std::string_view line_end_;
  std::string out_;
  bool in_row_ = false;
};

}  // namespace warpkit::detail
