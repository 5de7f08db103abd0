// The one place where the examples read text: it hides how a file was saved (encoding, byte-order
// mark, line ends, odd spaces) and words errors as "file:line: cause".
#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include <warpkit/model/error.hpp>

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
warpkit::Error error(const Parts&... parts) {
  std::ostringstream message;
  (message << ... << parts);
  return warpkit::Error{message.str()};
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

  explicit TextFile(const std::string& path) : TextFile(path, read(path)) {}

  TextFile(std::string name, std::string bytes) : name_(std::move(name)), text_(std::move(bytes)) {
    decode();
    normalize();
  }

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
      if (!line.code().empty()) visit(line);
    }
  }

 private:
  static std::string read(const std::string& path) {
    const auto too_large = [&] {
      return example::error(path, ": the file is over the limit of ", max_bytes >> 20U, " MiB");
    };
    std::error_code unknown;
    const std::uintmax_t size = std::filesystem::file_size(path, unknown);
    if (!unknown && size > max_bytes) throw too_large();

    std::ifstream in(path, std::ios::binary);
    std::string bytes;
    std::array<char, 1U << 16U> block{};
    while (in.read(block.data(), block.size()) || in.gcount() > 0) {
      // A pipe tells its size only by ending.
      if (bytes.size() + static_cast<std::size_t>(in.gcount()) > max_bytes) throw too_large();
      bytes.append(block.data(), static_cast<std::size_t>(in.gcount()));
    }
    if (!in.eof()) {
      throw example::error(path, ": cannot be read: ", std::generic_category().message(errno));
    }
    return bytes;
  }

  [[nodiscard]] static std::size_t last_line(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count(text, '\n')) + 1;
  }

  void decode() {
    using namespace std::string_view_literals;
    if (text_.starts_with("PK\3\4") || text_.starts_with("\x1f\x8b")) {
      throw error("this is an archive or a workbook; unpack it, or save it as text");
    }
    if (text_.starts_with("\xff\xfe\0\0"sv)) return narrow(4, false);
    if (text_.starts_with("\0\0\xfe\xff"sv)) return narrow(4, true);
    if (text_.starts_with("\xff\xfe")) return narrow(2, false);
    if (text_.starts_with("\xfe\xff")) return narrow(2, true);
    // Without a mark, UTF-16 shows by the zero half of its first, ASCII, character.
    if (text_.size() >= 2 && (text_[0] == 0) != (text_[1] == 0)) narrow(2, text_[0] == 0);
  }

  /// From UTF-16 or UTF-32 to UTF-8.
  void narrow(std::size_t width, bool big_endian) {
    std::string out;
    std::size_t at = 0;
    const auto broken = [&] {
      return error_at(last_line(out), "the UTF-", 8 * width, " text is damaged or cut short");
    };
    const auto next = [&] {
      if (text_.size() - at < width) throw broken();
      std::uint32_t unit = 0;
      for (std::size_t i = 0; i < width; ++i) {
        unit =
            unit << 8U | static_cast<unsigned char>(text_[at + (big_endian ? i : width - 1 - i)]);
      }
      at += width;
      return unit;
    };
    while (at < text_.size()) {
      std::uint32_t code = next();
      if (code >> 11U == 0xd800U >> 11U) {
        const std::uint32_t low = next();
        if (code >= 0xdc00 || low >> 10U != 0xdc00U >> 10U) throw broken();
        code = 0x10000 + ((code - 0xd800) << 10U) + (low - 0xdc00);
      }
      if (code > 0x10ffff) throw broken();
      append_utf8(out, code);
    }
    text_ = std::move(out);
  }

  static void append_utf8(std::string& out, std::uint32_t code) {
    constexpr std::array<std::uint32_t, 3> starts{0x80, 0x800, 0x10000};
    constexpr std::array<std::uint32_t, 4> leads{0, 0xc0, 0xe0, 0xf0};
    auto more = static_cast<std::uint32_t>(std::ranges::upper_bound(starts, code) - starts.begin());
    out += static_cast<char>(leads.at(more) | code >> (6 * more));
    while (more-- > 0) out += static_cast<char>(0x80U | (code >> (6 * more) & 0x3fU));
  }

  void normalize() {
    using Rewrite = std::pair<std::string_view, std::string_view>;
    static constexpr std::array<Rewrite, 7> rewrites{{
        {"\r\r\n", "\n"},  // CRLF that went through a second conversion
        {"\r\n", "\n"},
        {"\r", "\n"},
        {"\xef\xbb\xbf", ""},   // a byte-order mark; joined files have one in the middle
        {"\xe2\x80\x8b", ""},   // zero-width space
        {"\xc2\xa0", " "},      // no-break space
        {"\xe2\x80\xaf", " "},  // narrow no-break space
    }};
    if (text_.ends_with('\x1a')) text_.pop_back();  // the end-of-file mark of DOS
    std::string out;
    out.reserve(text_.size());
    for (std::string_view rest = text_; !rest.empty();) {
      const auto byte = static_cast<unsigned char>(rest.front());
      if (byte == 0) throw error_at(last_line(out), "a zero byte; this is not a text file");
      Rewrite step{rest.substr(0, 1), rest.substr(0, 1)};
      if (byte == '\r' || byte >= 0x80) {
        const auto* found = std::ranges::find_if(
            rewrites, [&](const Rewrite& rewrite) { return rest.starts_with(rewrite.first); });
        if (found != rewrites.end()) step = *found;
      }
      out += step.second;
      rest.remove_prefix(step.first.size());
    }
    text_ = std::move(out);
  }

  std::string name_;
  std::string text_;
};

}  // namespace example
