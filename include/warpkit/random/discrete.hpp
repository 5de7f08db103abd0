// A weighted choice in constant time, by Walker's alias method, built as in Vose, "A Linear
// Algorithm for Generating Random Numbers with a Given Distribution".
#pragma once

#include <cstddef>
#include <initializer_list>
#include <span>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/random/arithmetic.hpp>

namespace warpkit {

namespace detail {

inline double total_weight(std::span<const double> weights) {
  double total = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (!is_finite_and_not_negative(weights[i])) {
      throw_error("discrete needs finite weights of 0 or more, but weight ", i, " is ", weights[i],
                  ".");
    }
    total += opaque(weights[i]);
  }
  if (total == 0) throw_error("discrete needs at least one weight above 0.");
  if (!is_finite(total)) throw_error("discrete's weights are too large to add up.");
  return total;
}

}  // namespace detail

/// Weights prepared for Random::discrete. It owns heap memory and never changes, so it belongs in
/// a model's shared data.
class Discrete {
 public:
  /// Always chooses 0.
  Discrete() = default;

  Discrete(std::initializer_list<double> weights)
      : Discrete(std::span<const double>(weights.begin(), weights.size())) {}

  /// Throws an Error if a weight is negative or not finite, if none is above 0, or if their sum
  /// overflows. So does the braced form.
  explicit Discrete(std::span<const double> weights) : columns_(weights.size()) {
    const double total = detail::total_weight(weights);
    std::size_t heaviest = 0;
    for (std::size_t i = 0; i < size(); ++i) {
      if (weights[i] > weights[heaviest]) heaviest = i;
    }
    detail::Vector<std::size_t> under;
    detail::Vector<std::size_t> over;
    for (std::size_t i = 0; i < size(); ++i) {
      // Rounding may leave a column without a partner. Its gap then goes to the heaviest choice,
      // so a weight of 0 is never chosen.
      columns_[i] = {detail::opaque(weights[i] / total * static_cast<double>(size())), heaviest};
      (columns_[i].keep < 1 ? under : over).push_back(i);
    }
    while (!under.empty() && !over.empty()) {
      Column& taker = columns_[under.back()];
      Column& giver = columns_[over.back()];
      under.pop_back();
      taker.alias = over.back();
      giver.keep = (giver.keep + taker.keep) - 1;
      if (giver.keep < 1) {
        under.push_back(over.back());
        over.pop_back();
      }
    }
  }

  /// The number of weights. Every draw is below it.
  [[nodiscard]] std::size_t size() const { return columns_.size(); }

 private:
  friend class Random;

  struct Column {
    double keep = 1;  // the chance that the column stands for itself, not for its alias
    std::size_t alias = 0;
  };

  detail::Vector<Column> columns_ = detail::Vector<Column>(1);
};

}  // namespace warpkit
