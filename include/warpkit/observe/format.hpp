// Numbers for people: three significant digits, whatever the locale.
#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>

#include <warpkit/base/error.hpp>

namespace warpkit::detail {

inline std::string formatted(double value, std::chars_format format, int digits) {
  std::array<char, 40> out{};
  return {out.data(), std::to_chars(out.begin(), out.end(), value, format, digits).ptr};
}

inline std::string significant(double value, int digits = 3) {
  return formatted(value, std::chars_format::general, digits);
}

/// As in 12.3M.
[[gnu::cold]] inline std::string brief(double value) {
  constexpr std::array<std::string_view, 5> prefixes{"", "k", "M", "G", "T"};
  if (!(std::abs(value) < 999e12)) return significant(value);
  std::size_t step = 0;
  for (; std::abs(value) >= 999.5; ++step) value /= 1000;
  return text(significant(value), prefixes[step]);
}

[[gnu::cold]] inline std::string percent(double share) {
  return text(significant(std::round(1000 * share) / 10, 4), '%');
}

[[gnu::cold]] inline std::string duration(double seconds) {
  if (seconds >= 7200) return significant(seconds / 3600) + " h";
  if (seconds >= 120) return significant(seconds / 60) + " min";
  if (seconds >= 0.9995 || seconds <= 0) return significant(seconds) + " s";
  if (seconds >= 0.9995e-3) return significant(seconds * 1e3) + " ms";
  if (seconds >= 0.9995e-6) return significant(seconds * 1e6) + " \xc2\xb5s";
  return significant(seconds * 1e9) + " ns";
}

inline std::string mebibytes(double bytes) { return significant(bytes / 0x1p20, 4) + " MiB"; }

/// `part / whole`, or 0 unless `whole` is above 0.
template <class Part, class Whole>
constexpr double ratio(Part part, Whole whole) {
  return whole > 0 ? static_cast<double>(part) / static_cast<double>(whole) : 0;
}

}  // namespace warpkit::detail
