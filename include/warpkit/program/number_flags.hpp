// The flags that take numbers, read as people write them. CLI11 alone takes 010 as octal, wraps -1,
// takes an empty value as 0, and saturates what is too large.
#pragma once

#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <limits>
#include <string>
#include <string_view>
#include <system_error>

#include <CLI/CLI.hpp>

#include <warpkit/program/request.hpp>

namespace warpkit::detail {

// Each of these rewrites `given` so that CLI11 reads it right, or returns a complaint.

template <class Whole>
std::string respell_whole(std::string& given) {
  using Limits = std::numeric_limits<Whole>;
  std::string_view digits = CLI::detail::trim(given);
  const bool negative = digits.starts_with('-');
  if (negative || digits.starts_with('+')) digits.remove_prefix(1);
  const bool hexadecimal = digits.starts_with("0x") || digits.starts_with("0X");
  if (hexadecimal) digits.remove_prefix(2);
  std::uint64_t size = 0;
  const char* end = digits.data() + digits.size();
  const auto [stop, failure] = std::from_chars(digits.data(), end, size, hexadecimal ? 16 : 10);
  if (stop != end || failure == std::errc::invalid_argument)
    return "'" + given + "' is not a whole number written in digits";
  const std::uint64_t most = negative ? 0 - static_cast<std::uint64_t>(Limits::min())
                                      : static_cast<std::uint64_t>(Limits::max());
  if (failure != std::errc{} || size > most)
    return "'" + given +
           (negative ? (most == 0 ? "' is negative" : "' is too small") : "' is too large");
  given = text(negative && size != 0 ? "-" : "", size);
  return "";
}

inline std::string respell_real(std::string& given) {
  CLI::detail::trim(given);
  char* stop = nullptr;
  errno = 0;
  const double value = std::strtod(given.c_str(), &stop);  // the programs keep the "C" locale
  if (given.empty() || *stop != '\0') return "'" + given + "' is not a number such as 2.5 or 1e6";
  if (errno == ERANGE && std::isinf(value)) return "'" + given + "' is too large";
  if (errno == ERANGE && value == 0) return "'" + given + "' is too close to 0";
  // CLI11 rounds twice, by way of long double. With 17 digits that does no harm.
  if (!std::isnan(value) && static_cast<double>(std::strtold(given.c_str(), nullptr)) != value) {
    std::array<char, 32> digits{};
    given.assign(
        digits.data(),
        std::to_chars(digits.begin(), digits.end(), value, std::chars_format::general, 17).ptr);
  }
  return "";
}

/// A whole number, and then perhaps a unit.
inline std::string respell_size(std::string& given) {
  const std::size_t unit = given.find_last_of("0123456789") + 1;
  if (unit == 0) return "'" + given + "' is not a size such as 256M";
  std::string count = given.substr(0, unit);
  std::string complaint = respell_whole<std::uint64_t>(count);
  given = count + given.substr(unit);
  return complaint;
}

/// Call after the last flag is added. It goes by the name of a flag's type, so keep that name.
[[gnu::cold]] inline void read_numbers_strictly(CLI::App& app) {
  for (CLI::Option* option : app.get_options()) {
    const std::string described = option->get_type_name();
    const std::string type = described.substr(0, described.find(':'));
    const auto respell = type == "UINT"    ? respell_whole<std::uint64_t>
                         : type == "INT"   ? respell_whole<std::int64_t>
                         : type == "FLOAT" ? respell_real
                         : type == "SIZE"  ? respell_size
                                           : nullptr;
    if (respell != nullptr) option->transform(CLI::Validator(respell, ""));
  }
}

/// A flag whose text `read` converts, since CLI11's own conversions take long to compile. For the
/// numeric types, `read_numbers_strictly` has respelt that text. As with CLI11's own flags, a
/// `default_val` that a model gives it takes effect.
inline CLI::Option* add_flag_of_type(CLI::App& app, const char* flag, const char* type,
                                     const char* help,
                                     const std::function<void(const std::string&)>& read) {
  return app.add_option_function<std::string>(flag, read, help)
      ->type_name(type)
      ->run_callback_for_default();
}

/// A flag for a number from `low` to `high`, neither of them negative. NaN is not among those.
template <class Number>
CLI::Option* add_number(CLI::App& app, const char* flag, Number& number, double low, double high,
                        const char* help) {
  const auto read = [=, &number](const std::string& given) {
    const double real = std::strtod(given.c_str(), nullptr);
    if (!(real >= low && real <= high))
      throw CLI::ValidationError(flag,
                                 text("'", given, "' is not a number from ", low, " to ", high));
    if constexpr (std::integral<Number>) {
      number = static_cast<Number>(std::strtoull(given.c_str(), nullptr, 10));
    } else {
      number = real;
    }
  };
  return add_flag_of_type(app, flag, std::integral<Number> ? "UINT" : "FLOAT", help, read);
}

/// A flag for a count of bytes above 0. K, KB, Ki and KiB all mean 1024, in either case.
inline CLI::Option* add_size(CLI::App& app, const char* flag, std::size_t& bytes,
                             const char* help) {
  return add_flag_of_type(app, flag, "SIZE", help, [flag, &bytes](const std::string& given) {
    char* rest = nullptr;
    const std::uint64_t count = std::strtoull(given.c_str(), &rest, 10);
    std::string unit = CLI::detail::to_lower(CLI::detail::trim_copy(rest));
    if (unit.ends_with('b')) unit.pop_back();
    if (unit.size() == 2 && unit.ends_with('i')) unit.pop_back();
    const std::size_t power = std::string_view(" kmgtpe").find(unit);
    if (count == 0 || unit.size() > 1 || power == std::string_view::npos)
      throw CLI::ValidationError(flag, text("'", given, "' is not a size above 0, such as 256M"));
    if (count > std::numeric_limits<std::size_t>::max() >> 10 * power)
      throw CLI::ValidationError(flag, text("'", given, "' is too large"));
    bytes = count << 10 * power;
  });
}

inline std::string spell_time(const program::TimeValue& time) {
  if (time.unit == 0) return text(time.count);
  for (const auto& [name, unit] : time_units) {
    if (unit == time.unit) return text(time.count, name);
  }
  return text(static_cast<double>(time.count * time.unit), "s");
}

/// A flag for a virtual time, as in 2.5 or 2.5us.
[[gnu::cold]] inline CLI::Option* add_time(CLI::App& app, const std::string& flag,
                                           program::TimeValue& time, const std::string& help) {
  const auto read = [&time, flag](const std::string& given) {
    std::string count = CLI::detail::trim_copy(given);
    time.unit = 0;
    for (const auto& [name, unit] : time_units) {
      if (time.unit != 0 || count.starts_with("0x") || !count.ends_with(name)) continue;
      count.resize(count.size() - name.size());
      time.unit = unit;
    }
    std::string complaint = respell_real(count);
    time.count = std::strtod(count.c_str(), nullptr);
    if (complaint.empty() && !(time.count >= 0))
      complaint = "'" + given + "' is not a number from 0 to inf";
    if (!complaint.empty()) throw CLI::ValidationError(flag, complaint);
  };
  return app.add_option_function<std::string>(flag, read, help)->type_name("TIME");
}

}  // namespace warpkit::detail
