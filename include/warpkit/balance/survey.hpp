// What a sample of events says about the windows that they would fill.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <utility>

namespace warpkit::detail {

/// The shortest few of a sample of delays.
class ShortestDelays {
 public:
  ShortestDelays() : ShortestDelays(infinity) {}

  /// As of a sample whose delays are all the same.
  explicit ShortestDelays(double delay) { sorted_.fill(delay); }

  void add(double delay) {
    if (!(delay < sorted_.back())) return;
    for (double& kept : sorted_) {
      if (delay < kept) std::swap(delay, kept);
    }
  }

  void merge(const ShortestDelays& other) {
    for (const double delay : other.sorted_) add(delay);
  }

  /// Infinite for an empty sample.
  [[nodiscard]] double least() const { return sorted_.front(); }

  /// Whether the sample is large enough for `lower_bound` to say more than `least`.
  [[nodiscard]] bool are_enough() const { return sorted_.back() < infinity; }

  /// A delay that no later one is likely to fall below. Delays that are drawn from a continuous
  /// range may go on below the least one seen, by a few times the gap between those above it. If
  /// that range reaches down to 0, the answer is 0 in 24 samples of 25.
  [[nodiscard]] double lower_bound() const {
    const bool has_ties = std::adjacent_find(sorted_.begin(), sorted_.end()) != sorted_.end();
    if (has_ties || !are_enough()) return least();
    const double gap = (sorted_.back() - least()) / static_cast<double>(sorted_.size() - 1);
    return std::max(0.0, least() - 4 * gap);
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  std::array<double, 8> sorted_{};
};

struct Survey {
  /// A survey that finds no windows is repeated with more events. These bound its size.
  static constexpr std::uint64_t fewest_events = 1024;
  static constexpr std::uint64_t most_events = 16384;

  std::uint64_t events = 0;
  double density = 0;       ///< events in a tick; infinite if many share each time
  ShortestDelays delays{};  ///< between LPs

  /// Many models send little between LPs at first, so it takes a long look to believe that.
  [[nodiscard]] bool shows_delays() const { return delays.are_enough() || events >= most_events; }

  void merge(const Survey& other) {
    events += other.events;
    density += other.density;
    delays.merge(other.delays);
  }
};

}  // namespace warpkit::detail
