// Partitions a LoadGraph by label propagation on several levels (Meyerhenke, Sanders and Schulz,
// "Partitioning Complex Networks via Size-Constrained Clustering"). Vertices join their neighbours'
// clusters, clusters become the vertices of the next level, and on the way back each vertex takes
// the part in which it costs least: in crossings, and in the squares of the parts' loads, both in
// each stretch of time and in all.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/base/sort.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/placement/event_sample.hpp>

namespace warpkit::detail {

// A sample of a run as a graph: who sends to whom, and each LP's load in each stretch of virtual
// time.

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

inline constexpr std::uint32_t no_part = ~std::uint32_t{0};

/// What a crossing costs its two workers together, in light events.
inline constexpr float crossing_cost = 1.5F;

/// The events between one vertex and each label.
class LabelTraffic {
 public:
  explicit LabelTraffic(std::size_t labels) : events_(labels) {}

  /// Returns the labels that the vertex's neighbours have.
  Vector<std::uint32_t>& count(std::span<const Rows::Cell> edges,
                               const Vector<std::uint32_t>& labels) {
    for (const std::uint32_t label : seen_) events_[label] = 0;
    seen_.clear();
    for (const auto& [other, events] : edges) {
      const std::uint32_t label = labels[other];
      if (label == no_part) continue;
      if (events_[label] == 0) seen_.push_back(label);
      events_[label] += events;
    }
    return seen_;
  }

  float operator[](std::uint32_t label) const { return events_[label]; }

 private:
  Vector<float> events_;
  Vector<std::uint32_t> seen_;
};

/// Numbers clusters of at most `heaviest` from 0, and returns how many there are.
[[gnu::noinline]] inline std::uint32_t cluster(const LoadGraph& graph, float heaviest,
                                               Vector<std::uint32_t>& labels) {
  labels.resize(graph.size());
  std::iota(labels.begin(), labels.end(), 0);
  Vector<float> weights = graph.weights;
  LabelTraffic traffic(graph.size());
  for (int pass = 0; pass < 3; ++pass) {
    for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
      std::uint32_t& best = labels[vertex];
      const float weight = graph.weights[vertex];
      weights[best] -= weight;
      for (const std::uint32_t label : traffic.count(graph.edges[vertex], labels)) {
        if (traffic[label] > traffic[best] && weights[label] + weight <= heaviest) best = label;
      }
      weights[best] += weight;
    }
  }
  Vector<std::uint32_t> numbers(graph.size(), no_part);
  std::uint32_t count = 0;
  for (std::uint32_t& label : labels) {
    if (numbers[label] == no_part) numbers[label] = count++;
    label = numbers[label];
  }
  return count;
}

class Refiner {
 public:
  /// Vertices without a part get one in the first pass.
  Refiner(const LoadGraph& graph, std::uint32_t parts, Vector<std::uint32_t>& labels)
      : graph_(graph), labels_(labels), parts_(parts) {
    for (std::uint32_t vertex = 0; vertex < graph.size(); ++vertex) {
      for (const auto& [stretch, load] : graph.loads[vertex]) per_load_[stretch] += load;
      per_total_ += graph.weights[vertex];
      shift(vertex, 1);
    }
    for (float& load : per_load_)
      load = load > 0 ? stretch_weight * static_cast<float>(parts) / load : 0;
    per_total_ = total_weight * parts / per_total_;
  }

  /// Returns whether any vertex moved.
  [[gnu::noinline]] bool pass(const Vector<std::uint32_t>& order) {
    bool moved = false;
    for (const std::uint32_t vertex : order) {
      std::uint32_t& label = labels_[vertex];
      auto& candidates = traffic_.count(graph_.edges[vertex], labels_);
      const auto lightest = static_cast<std::uint32_t>(
          std::min_element(totals_.begin(), totals_.end()) - totals_.begin());
      if (traffic_[lightest] == 0) candidates.push_back(lightest);
      if (candidates.size() == 1 && candidates[0] == label) continue;
      std::uint32_t best = label;
      double least = label == no_part ? 1e30 : cost(vertex, label, true) - 1e-3;
      for (const std::uint32_t part : candidates) {
        const double there = part == label ? least : cost(vertex, part, false);
        if (there < least) best = part;
        least = std::min(least, there);
      }
      if (best == label) continue;
      shift(vertex, -1);
      label = best;
      shift(vertex, 1);
      moved = true;
    }
    return moved;
  }

 private:
  static constexpr float stretch_weight = 0.7F;
  static constexpr double total_weight = 6;

  /// What the vertex adds to a part, which `has` it already or not.
  [[nodiscard]] double cost(std::uint32_t vertex, std::uint32_t part, bool has) const {
    const float own = has ? -1 : 1;
    float uneven = 0;
    for (const auto& [stretch, load] : graph_.loads[vertex])
      uneven += per_load_[stretch] * load * (2 * loads_[stretch * parts_ + part] + own * load);
    const double weight = graph_.weights[vertex];
    return uneven + per_total_ * weight * (2 * totals_[part] + own * weight) -
           crossing_cost * traffic_[part];
  }

  void shift(std::uint32_t vertex, float sign) {
    const std::uint32_t part = labels_[vertex];
    if (part == no_part) return;
    for (const auto& [stretch, load] : graph_.loads[vertex])
      loads_[stretch * parts_ + part] += sign * load;
    totals_[part] += sign * graph_.weights[vertex];
  }

  const LoadGraph& graph_;
  Vector<std::uint32_t>& labels_;
  std::size_t parts_;
  Vector<float> loads_ = Vector<float>(parts_ * graph_.stretches);  ///< by stretch and part
  Vector<float> per_load_ = Vector<float>(graph_.stretches);
  Vector<double> totals_ = Vector<double>(parts_);
  double per_total_ = 0;
  LabelTraffic traffic_{parts_};
};

/// Each vertex's part. Clusters grow fourfold a level, up to a quarter of a part.
// NOLINTNEXTLINE(misc-no-recursion): a few levels
[[gnu::cold]] inline Vector<std::uint32_t> propagate(const LoadGraph& graph, std::uint32_t parts,
                                                     float heaviest = 0) {
  const float total = std::accumulate(graph.weights.begin(), graph.weights.end(), 0.0F);
  const float quarter = total / static_cast<float>(4 * parts);
  Vector<std::uint32_t> labels(graph.size(), no_part);
  Vector<std::uint32_t> order(graph.size());
  std::iota(order.begin(), order.end(), 0);

  Vector<std::uint32_t> clusters;
  std::uint32_t count = graph.size();
  while (heaviest < quarter && count > graph.size() / 4 * 3) {
    heaviest =
        std::min(quarter, heaviest > 0 ? 4 * heaviest : 16 * total / static_cast<float>(count));
    count = cluster(graph, heaviest, clusters);
  }
  if (count < graph.size() - graph.size() / 16) {
    const auto coarse = propagate(graph.contracted(clusters, count), parts, heaviest);
    for (const std::uint32_t vertex : order) labels[vertex] = coarse[clusters[vertex]];
  } else {
    sort_by(order, [&](std::uint32_t vertex) { return -graph.weights[vertex]; });
  }
  Refiner refiner(graph, parts, labels);
  for (int passes = graph.size() < 2048 ? 8 : 3; passes > 0 && refiner.pass(order);) --passes;
  return labels;
}

}  // namespace warpkit::detail
