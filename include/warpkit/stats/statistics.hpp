// Statistics for models. Each is a trivially copyable value that lives in an LP's state, so it is
// rolled back with the LP. Each merges with + and +=, and its default value adds nothing, so
// Simulation::reduce, which folds in the order of the ids, gives the same bits on every layout.
#pragma once

#include <concepts>
#include <cstdint>

#include <warpkit/stats/histogram.hpp>
#include <warpkit/stats/moments.hpp>
#include <warpkit/stats/time_average.hpp>

namespace warpkit {

/// Counts occurrences or whole amounts. An `undo` takes them back with subtract() or `--`.
class Counter {
 public:
  constexpr Counter& operator++() { return add(); }
  constexpr Counter& operator--() { return subtract(); }

  template <std::integral T = int>
  constexpr Counter& add(T amount = 1) {
    value_ += static_cast<std::int64_t>(amount);
    return *this;
  }

  template <std::integral T = int>
  constexpr Counter& subtract(T amount = 1) {
    return add(-static_cast<std::int64_t>(amount));
  }

  [[nodiscard]] constexpr std::int64_t value() const { return value_; }

  constexpr Counter& operator+=(const Counter& other) { return add(other.value_); }
  friend constexpr Counter operator+(Counter a, const Counter& b) { return a += b; }
  friend constexpr bool operator==(const Counter&, const Counter&) = default;

  void serialize(auto& archive) { archive(value_); }

 private:
  std::int64_t value_ = 0;
};

}  // namespace warpkit
