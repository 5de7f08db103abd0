// The grid of a study: its factors, their levels, and the points that combine them.
#pragma once

#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <ranges>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include <warpkit/base/error.hpp>

namespace warpkit {

class DesignPoint;

namespace detail {

/// The shortest exact form; but a whole number is written out, so that it is read as one.
inline std::string exact_number(double value) {
  const bool whole = value != 0 && std::abs(value) <= 0x1p53 && std::trunc(value) == value;
  return whole ? text(static_cast<std::int64_t>(value)) : text(value);
}

/// One value of a factor.
struct Level {
  template <class T>
  requires std::is_arithmetic_v<T> Level(T number)  // NOLINT(google-explicit-constructor)
      : value(static_cast<double>(number)) {
    static_assert(!std::same_as<T, char>, "A level is a number or text: write \"a\", not 'a'.");
    if constexpr (std::integral<T>) {
      constexpr std::int64_t most = std::int64_t{1} << 53U;
      if (std::cmp_greater(+number, most) || std::cmp_less(+number, -most))
        throw_error("the level ", number, " is too large to be exact: give it as text.");
    }
  }

  template <std::convertible_to<std::string_view> T>
  Level(const T& words)  // NOLINT(google-explicit-constructor)
      : value(std::string(std::string_view(words))) {}

  [[nodiscard]] const double* number() const { return std::get_if<double>(&value); }
  [[nodiscard]] const std::string* words() const { return std::get_if<std::string>(&value); }

  /// As in 0.5 or "fifo".
  [[nodiscard]] std::string spelling() const {
    return number() != nullptr ? exact_number(*number()) : text('"', *words(), '"');
  }

  std::variant<double, std::string> value;
};

/// In the order of the factors.
inline std::vector<const Level*> levels_of(const DesignPoint& point);

}  // namespace detail

/// A parameter that a study varies. Its levels are all numbers, or all text.
struct Factor {
  /// Takes the levels as a braced list or a range. Throws an Error for an integer beyond 2^53 in
  /// magnitude, which a double may not hold exactly. `run_study` checks the rest.
  Factor(std::string called, std::vector<detail::Level> values)
      : name(std::move(called)), levels(std::move(values)) {}

  template <std::ranges::input_range Values>
  requires(!std::convertible_to<const Values&, std::string_view>)
      Factor(std::string called, const Values& values)
      : name(std::move(called)) {
    for (const auto& value : values) levels.emplace_back(value);
  }

  std::string name;
  std::vector<detail::Level> levels;
};

/// One level of each factor.
class DesignPoint {
 public:
  /// The last factor varies fastest with `index`.
  DesignPoint(std::shared_ptr<const std::vector<Factor>> factors, std::size_t index)
      : factors_(std::move(factors)), index_(index) {}

  /// The level of a numeric factor. Throws an Error if there is no such factor, or if it is text.
  [[nodiscard]] double number(std::string_view factor) const {
    if (const double* value = level(factor).number()) return *value;
    detail::throw_error("the factor '", factor, "' is text: read it with text().");
  }

  /// As `number`, and also throws an Error unless the level is a whole number that fits an int.
  [[nodiscard]] int integer(std::string_view factor) const {
    const double value = number(factor);
    if (std::trunc(value) == value && value >= std::numeric_limits<int>::min() &&
        value <= std::numeric_limits<int>::max())
      return static_cast<int>(value);
    detail::throw_error("the factor '", factor, "' is ", detail::exact_number(value),
                        ", which is not an int: read it with number().");
  }

  /// The level of a text factor. Throws an Error if there is no such factor, or if it is a number.
  [[nodiscard]] const std::string& text(std::string_view factor) const {
    if (const std::string* value = level(factor).words()) return *value;
    detail::throw_error("the factor '", factor, "' is a number: read it with number().");
  }

  /// As in `servers = 2, order = "fifo"`; empty without factors.
  [[nodiscard]] std::string label() const {
    std::string out;
    for (const Factor& factor : *factors_)
      detail::add_to_list(out, factor.name + " = " + level(factor).spelling());
    return out;
  }

 private:
  friend std::vector<const detail::Level*> detail::levels_of(const DesignPoint& point);

  [[nodiscard]] const detail::Level& level(const Factor& factor) const {
    std::size_t rest = index_;
    for (const Factor* later = &factors_->back(); later != &factor; --later)
      rest /= later->levels.size();
    return factor.levels[rest % factor.levels.size()];
  }

  [[nodiscard]] const detail::Level& level(std::string_view name) const {
    for (const Factor& factor : *factors_) {
      if (factor.name == name) return level(factor);
    }
    std::string known;
    for (const Factor& factor : *factors_) detail::add_to_list(known, "'" + factor.name + "'");
    detail::throw_error("there is no factor '", name, "': the study has ",
                        known.empty() ? "none" : known, ".");
  }

  std::shared_ptr<const std::vector<Factor>> factors_;
  std::size_t index_;
};

inline std::vector<const detail::Level*> detail::levels_of(const DesignPoint& point) {
  std::vector<const Level*> levels;
  levels.reserve(point.factors_->size());
  for (const Factor& factor : *point.factors_) levels.push_back(&point.level(factor));
  return levels;
}

}  // namespace warpkit
