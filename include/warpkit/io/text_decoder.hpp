// The one place where text files are read, for the library and the example programs alike. It hides
// how a file was saved: encoding, line ends, odd spaces, the spelling of numbers, and what copying
// it has left in it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <warpkit/base/error.hpp>

namespace warpkit::detail {

inline std::string read_whole_file(const std::string& path, std::uintmax_t most) {
  const auto too_large = [&] {
    const bool is_whole = most % (1U << 20U) == 0;
    return Error(text(path, ": the file is over the limit of ", is_whole ? most >> 20U : most,
                      is_whole ? " MiB" : " bytes"));
  };
  std::error_code unknown;
  const std::uintmax_t size = std::filesystem::file_size(path, unknown);
  if (!unknown && size > most) throw too_large();

  std::ifstream in(path, std::ios::binary);
  std::string bytes;
  std::array<char, 1U << 16U> block{};
  while (in.read(block.data(), block.size()) || in.gcount() > 0) {
    // A pipe tells its size only by ending.
    if (bytes.size() + static_cast<std::size_t>(in.gcount()) > most) throw too_large();
    bytes.append(block.data(), static_cast<std::size_t>(in.gcount()));
  }
  if (!in.eof()) throw_error(path, ": cannot be read: ", system_cause());
  return bytes;
}

namespace decoding {

/// Names the line that follows the text that is `done`.
inline Error error_after(std::string_view name, std::string_view done, std::string_view cause) {
  return Error{text(name, ':', std::count(done.begin(), done.end(), '\n') + 1, ": ", cause)};
}

inline void append_utf8(std::string& out, std::uint32_t code) {
  constexpr std::array<std::uint32_t, 3> starts{0x80, 0x800, 0x10000};
  constexpr std::array<std::uint32_t, 4> leads{0, 0xc0, 0xe0, 0xf0};
  auto more = static_cast<std::uint32_t>(std::upper_bound(starts.begin(), starts.end(), code) -
                                         starts.begin());
  out += static_cast<char>(leads.at(more) | code >> (6 * more));
  while (more-- > 0) out += static_cast<char>(0x80U | (code >> (6 * more) & 0x3fU));
}

/// From UTF-16 or UTF-32 to UTF-8.
inline std::string narrow(std::string_view name, std::string_view bytes, std::size_t width,
                          bool big_endian) {
  std::string out;
  std::size_t at = 0;
  const auto broken = [&] {
    return error_after(name, out, text("the UTF-", 8 * width, " text is damaged or cut short"));
  };
  const auto next = [&] {
    if (bytes.size() - at < width) throw broken();
    std::uint32_t unit = 0;
    for (std::size_t i = 0; i < width; ++i) {
      unit = unit << 8U | static_cast<unsigned char>(bytes[at + (big_endian ? i : width - 1 - i)]);
    }
    at += width;
    return unit;
  };
  while (at < bytes.size()) {
    std::uint32_t code = next();
    if (code >> 11U == 0xd800U >> 11U) {
      const std::uint32_t low = next();
      if (code >= 0xdc00 || low >> 10U != 0xdc00U >> 10U) throw broken();
      code = 0x10000 + ((code - 0xd800) << 10U) + (low - 0xdc00);
    }
    if (code > 0x10ffff) throw broken();
    append_utf8(out, code);
  }
  return out;
}

/// Finds the encoding, and converts a wide one.
inline std::string to_utf8(std::string_view name, std::string bytes) {
  using namespace std::string_view_literals;
  for (const std::string_view packed :
       {"PK\3\4"sv, "\x1f\x8b"sv, "\xd0\xcf\x11\xe0"sv, "\xfd\x37zXZ"sv, "\x28\xb5\x2f\xfd"sv}) {
    if (bytes.starts_with(packed))
      throw_error(name, ": this is an archive or a workbook; unpack it, or save it as text");
  }
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return narrow(name, bytes, 4, false);
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return narrow(name, bytes, 4, true);
  if (bytes.starts_with("\xff\xfe")) return narrow(name, bytes, 2, false);
  if (bytes.starts_with("\xfe\xff")) return narrow(name, bytes, 2, true);
  // Without a mark, a wide encoding shows by where the zeros of its ASCII characters fall.
  std::array<std::size_t, 4> zeros{};
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  for (std::size_t at = 0; at < sample; ++at) zeros[at % 4] += bytes[at] == 0 ? 1U : 0U;
  const std::size_t even = zeros[0] + zeros[2];
  const std::size_t odd = zeros[1] + zeros[3];
  if (8 * std::min(zeros[1], zeros[2]) > sample && zeros[0] != zeros[3])
    return narrow(name, bytes, 4, zeros[0] > zeros[3]);
  if (5 * std::max(even, odd) > sample && 8 * std::min(even, odd) < std::max(even, odd))
    return narrow(name, bytes, 2, even > odd);
  if (sample >= 2 && (bytes[0] == 0) != (bytes[1] == 0))
    return narrow(name, bytes, 2, bytes[0] == 0);
  return bytes;
}

/// The length of a terminal's code for a colour, or for clearing a line; or 0.
inline std::size_t colour_code(std::string_view rest) {
  if (rest.starts_with("\x1b(B")) return 3;
  if (!rest.starts_with("\x1b[")) return 0;
  const std::size_t end = rest.find_first_not_of("0123456789;:", 2);
  return end != rest.npos && (rest[end] == 'm' || rest[end] == 'K') ? end + 1 : 0;
}

/// The length of a line that opens or closes a block of code in Markdown; or 0.
inline std::size_t code_fence(std::string_view rest) {
  if (!rest.starts_with("```") && !rest.starts_with("~~~")) return 0;
  const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
  return line.find_first_of("=,;|(") == line.npos ? line.size() : 0;
}

/// The length of the zeros that fill a field of fixed width, or end a C string; or 0. Other zeros
/// stand where data was lost, as after a crash, and must not pass.
inline std::size_t padding(std::string_view rest, bool starts_line) {
  constexpr std::size_t widest = 255;
  const std::size_t end = rest.find_first_not_of('\0');
  if (end == rest.npos) return rest.size() == 1 ? 1 : 0;
  const bool ends_field = std::string_view("\r\n\t ,;|\")").find(rest[end]) != rest.npos;
  return ends_field && !starts_line && end <= widest ? end : 0;
}

inline std::string normalize(std::string_view name, std::string_view utf8) {
  using Rewrite = std::pair<std::string_view, std::string_view>;
  static constexpr std::array<Rewrite, 14> rewrites{{
      {"\r\r\n", "\n"},  // CRLF that went through a second conversion
      {"\r\n", "\n"},
      {"\r", "\n"},
      {"\x1a", ""},           // the end-of-file mark of DOS
      {"\xef\xbb\xbf", ""},   // a byte-order mark; joined files have one in the middle
      {"\xe2\x80\x8b", ""},   // zero-width space
      {"\xe2\x80\x8e", ""},   // left-to-right mark
      {"\xe2\x80\x8f", ""},   // right-to-left mark
      {"\xe2\x81\xa0", ""},   // word joiner
      {"\xc2\xa0", " "},      // no-break space
      {"\xe2\x80\x87", " "},  // figure space
      {"\xe2\x80\x89", " "},  // thin space
      {"\xe2\x80\xaf", " "},  // narrow no-break space
      {"\xe3\x80\x80", " "},  // ideographic space
  }};
  std::string out;
  out.reserve(utf8.size());
  for (std::string_view rest = utf8; !rest.empty();) {
    const auto byte = static_cast<unsigned char>(rest.front());
    const bool starts_line = out.empty() || out.back() == '\n';
    const std::size_t noise = byte == 0      ? padding(rest, starts_line)
                              : byte == 0x1b ? colour_code(rest)
                              : starts_line  ? code_fence(rest)
                                             : 0;
    if (byte == 0 && noise == 0)
      throw error_after(name, out, "a zero byte; this is not a text file");
    Rewrite step{rest.substr(0, 1), rest.substr(0, 1)};
    if (noise != 0) {
      step = {rest.substr(0, noise), ""};
    } else if (byte == '\r' || byte == 0x1a || byte >= 0x80) {
      for (const Rewrite& rewrite : rewrites) {
        if (!rest.starts_with(rewrite.first)) continue;
        step = rewrite;
        break;
      }
    }
    out += step.second;
    rest.remove_prefix(step.first.size());
  }
  return out;
}

}  // namespace decoding

/// Gives UTF-8 with \n for each line end, and keeps the lines' numbers. A legacy code page passes
/// through unchanged. `name` is for errors.
inline std::string decode_text(std::string_view name, std::string bytes) {
  bytes = decoding::to_utf8(name, std::move(bytes));
  return decoding::normalize(name, bytes);
}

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

/// What the spelling of one number shows, as people and spreadsheets of different countries write
/// it. It does not check that the text is a number.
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
