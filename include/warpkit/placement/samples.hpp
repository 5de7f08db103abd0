// A sample of a run as a graph: who sends to whom, and each LP's load in each stretch of virtual
// time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/placement/event_sample.hpp>

namespace warpkit::detail {

/// A sparse table, by rows.
class Rows {
 public:
  struct Cell {
    std::uint32_t column;
    float amount;
  };

  using Add = FunctionRef<void(std::uint32_t, std::uint32_t, float)>;

  /// `list(add)` calls `add(row, column, amount)`, in the same order each time. Amounts add up.
  [[gnu::noinline]] Rows(std::size_t rows, std::size_t columns, FunctionRef<void(Add)> list)
      : starts_(rows + 2) {
    list(
        [&](std::uint32_t row, std::uint32_t /*column*/, float /*amount*/) { ++starts_[row + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    cells_.resize(starts_.back());
    list([&](std::uint32_t row, std::uint32_t column, float amount) {
      cells_[starts_[row + 1]++] = {column, amount};
    });
    starts_.pop_back();
    merge(columns);
  }

  [[nodiscard]] std::uint32_t size() const {
    return static_cast<std::uint32_t>(starts_.size() - 1);
  }
  std::span<const Cell> operator[](std::size_t row) const {
    return {cells_.data() + starts_[row], cells_.data() + starts_[row + 1]};
  }

 private:
  void merge(std::size_t columns) {
    Vector<std::uint32_t> after(columns);  // one past where each column was last put
    std::uint32_t kept = 0;
    for (std::uint32_t row = 0, at = 0; row < size(); ++row) {
      for (starts_[row] = kept; at < starts_[row + 1]; ++at) {
        const Cell cell = cells_[at];
        if (after[cell.column] > starts_[row]) {
          cells_[after[cell.column] - 1].amount += cell.amount;
        } else {
          cells_[kept] = cell;
          after[cell.column] = ++kept;
        }
      }
    }
    cells_.resize(starts_.back() = kept);
  }

  Vector<std::uint32_t> starts_;
  Vector<Cell> cells_;
};

/// Its vertices are LPs, or clusters of them.
struct LoadGraph {
  Rows edges;  ///< events between two vertices, either way
  Rows loads;  ///< by stretch
  std::uint32_t stretches = 0;
  Vector<float> weights = Vector<float>(loads.size());

  LoadGraph(Rows between, Rows by_stretch, std::uint32_t columns)
      : edges(std::move(between)), loads(std::move(by_stretch)), stretches(columns) {
    for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
      for (const Rows::Cell& load : loads[vertex]) weights[vertex] += load.amount;
    }
  }

  [[nodiscard]] std::uint32_t size() const { return loads.size(); }

  /// With each vertex merged into its one of `count` clusters.
  [[nodiscard]] LoadGraph contracted(const Vector<std::uint32_t>& cluster,
                                     std::uint32_t count) const {
    const auto list_edges = [&](Rows::Add add) {
      for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        for (const auto& [other, events] : edges[vertex]) {
          if (cluster[other] != cluster[vertex]) add(cluster[vertex], cluster[other], events);
        }
      }
    };
    const auto list_loads = [&](Rows::Add add) {
      for (std::uint32_t vertex = 0; vertex < size(); ++vertex) {
        for (const auto& [stretch, load] : loads[vertex]) add(cluster[vertex], stretch, load);
      }
    };
    return {Rows(count, count, list_edges), Rows(count, stretches, list_loads), stretches};
  }
};

/// Cuts time into stretches of about `length` samples, but never within one time. Returns how many.
inline std::uint32_t cut_into_stretches(Vector<EventSample>& samples, std::size_t length) {
  Vector<Stamp> starts{0};
  for (std::size_t at = 0; at < samples.size(); at += length) starts.push_back(samples[at].time);
  std::sort(starts.begin(), starts.end());
  starts.resize(
      static_cast<std::size_t>(std::unique(starts.begin(), starts.end()) - starts.begin()));
  starts.push_back(never);
  const Stamp* found = starts.begin();
  for (EventSample& sample : samples) {
    if (sample.time < found[0] || sample.time >= found[1])
      found = std::upper_bound(starts.begin(), starts.end(), sample.time) - 1;
    sample.stretch = static_cast<std::uint32_t>(found - starts.begin());
  }
  return static_cast<std::uint32_t>(starts.size() - 1);
}

}  // namespace warpkit::detail
