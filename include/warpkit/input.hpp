// For a model that reads files of its own, as people and spreadsheets save them.
#pragma once
#include <warpkit/host/enter.inc>

#include <string>
#include <string_view>
#include <utility>

#include <warpkit/io/text_decoder.hpp>

namespace warpkit::input {

/// `ascii_digits(text)` replaces full-width digits and signs with ASCII. Use it on numbers only.
using detail::ascii_digits;
/// `Numeral(text)` finds a number's decimal and thousands marks, and spells it without grouping. It
/// does not check that the text is a number.
using detail::Numeral;
/// `read_whole_file(path, most_bytes)` returns a file's bytes. Throws an Error if it cannot be
/// read, or is larger than that.
using detail::read_whole_file;

/// Converts a file's bytes from UTF-8, UTF-16 or UTF-32 to UTF-8 with \n for each line end. The
/// characters of a legacy code page pass through. Throws an Error that begins with `name` if the
/// bytes are an archive, hold stray zeros, or are damaged UTF-16 or UTF-32.
inline std::string decode(std::string_view name, std::string bytes) {
  return detail::decode_text(name, std::move(bytes));
}

}  // namespace warpkit::input

#include <warpkit/host/leave.inc>
