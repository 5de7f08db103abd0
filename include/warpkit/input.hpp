// For a model that reads files of its own, as people and spreadsheets save them.
#pragma once
#include <warpkit/host/enter.inc>

#include <string>
#include <string_view>
#include <utility>

#include <warpkit/io/numeral.hpp>
#include <warpkit/io/text_decoder.hpp>

namespace warpkit::input {

using detail::ascii_digits;
using detail::Numeral;
using detail::read_whole_file;

/// As UTF-8 with \n for each line end, whatever the encoding. Errors begin with `name`.
inline std::string decode(std::string_view name, std::string bytes) {
  return detail::TextDecoder::decode(name, std::move(bytes));
}

}  // namespace warpkit::input

#include <warpkit/host/leave.inc>
