// Range checks for a model's parameters, worded for the command line.
#pragma once

#include <locale>
#include <sstream>
#include <string_view>
#include <type_traits>

#include <warpkit/base/error.hpp>

namespace example {

/// Throws unless low <= value <= high, so NaN is refused too.
template <class T>
void require_between(std::string_view flag, T value, std::type_identity_t<T> low,
                     std::type_identity_t<T> high) {
  if (low <= value && value <= high) return;
  std::ostringstream message;
  message.imbue(std::locale::classic());
  message.precision(15);
  message << flag << " must be between " << low << " and " << high << ", not " << value;
  throw warpkit::Error(message.str());
}

}  // namespace example
