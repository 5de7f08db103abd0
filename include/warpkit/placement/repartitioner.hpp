// Learns a placement from a sample of the run. It is fitted to the first part of the sample and
// judged on the rest, so that traffic which is merely random moves nothing.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>

#include <warpkit/placement/propagation.hpp>

namespace warpkit::detail {

class Repartitioner {
 public:
  /// `labels` has each LP's part, or `no_part` for an LP that is to stay where it is.
  Repartitioner(Vector<EventSample> samples, Vector<std::uint32_t> labels, std::uint32_t parts)
      : samples_(std::move(samples)),
        labels_(std::move(labels)),
        parts_(parts),
        stretches_(cut_into_stretches(samples_, std::size_t{128} * parts)) {}

  /// New labels, or none if they would not shorten the run by a tenth.
  [[gnu::cold]] Vector<std::uint32_t> learn() {
    if (is_futile()) return {};
    Vector<std::uint32_t> vertex_of(labels_.size(), no_part);
    const LoadGraph graph = build(vertex_of);
    if (graph.size() < 2) return {};
    const Vector<std::uint32_t> found = propagate(graph, parts_);
    const Vector<std::uint32_t> names = match(vertex_of, found);
    Vector<std::uint32_t> labels = labels_;
    for (std::size_t id = 0; id < labels.size(); ++id) {
      if (vertex_of[id] != no_part) labels[id] = names[found[vertex_of[id]]];
    }
    if (duration(loads_under(labels)) < worth_moving * duration(present_loads_)) return labels;
    return {};
  }

  /// Whether the load is even already, and the traffic random, so that no labels can be better.
  /// Finding that out takes far less time than seeking them.
  [[nodiscard]] bool is_futile() const {
    const double total = std::accumulate(present_loads_.begin(), present_loads_.end(), 0.0);
    return total / parts_ >= worth_moving * duration(present_loads_) && is_traffic_random();
  }

 private:
  static constexpr double worth_moving = 0.9;  ///< of the present duration

  [[nodiscard]] bool links(const EventSample& sample) const {
    return sample.sender != sample.target && sample.sender != host &&
           labels_[sample.sender] != no_part;
  }

  /// Whether senders and targets are independent, judged by how many pairs of events share both.
  /// False if the sample is too small to tell. It fits nothing, so it uses the whole sample.
  [[nodiscard]] bool is_traffic_random() const {
    const Rows received(labels_.size(), labels_.size(), [&](Rows::Add add) {
      for (const EventSample& sample : samples_) {
        if (links(sample)) add(sample.target, sample.sender, 1);
      }
    });
    const auto pairs_among = [](double events) { return events * (events - 1) / 2; };
    Vector<float> sent(labels_.size());
    double all = 0;
    double same_both = 0;
    double same_target = 0;
    double same_sender = 0;
    for (LpId target = 0; target < received.size(); ++target) {
      const double before = all;
      for (const auto& [sender, events] : received[target]) {
        same_both += pairs_among(events);
        sent[sender] += events;
        all += events;
      }
      same_target += pairs_among(all - before);
    }
    for (const float events : sent) same_sender += pairs_among(events);
    const double expected = same_sender * same_target / std::max(1.0, pairs_among(all));
    return expected >= 16 && std::abs(same_both - expected) < 4 * std::sqrt(expected);
  }

  LoadGraph build(Vector<std::uint32_t>& vertex_of) const {
    const auto for_each_fitted = [&](const auto& visit) {
      for (const EventSample& sample : samples_) {
        if (sample.stretch < fitted_) visit(sample);
      }
    };
    for_each_fitted([&](const EventSample& sample) {
      vertex_of[sample.target] = 0;
      if (links(sample)) vertex_of[sample.sender] = 0;
    });
    std::uint32_t count = 0;
    for (std::uint32_t& vertex : vertex_of) vertex = vertex == no_part ? no_part : count++;
    const Rows received(count, count, [&](Rows::Add add) {
      for_each_fitted([&](const EventSample& sample) {
        if (links(sample)) add(vertex_of[sample.target], vertex_of[sample.sender], 1);
      });
    });
    const auto list_edges = [&](Rows::Add add) {
      for (std::uint32_t vertex = 0; vertex < count; ++vertex) {
        for (const auto& [other, events] : received[vertex]) {
          add(vertex, other, events);
          add(other, vertex, events);
        }
      }
    };
    const auto list_loads = [&](Rows::Add add) {
      for_each_fitted([&](const EventSample& sample) {
        add(vertex_of[sample.target], sample.stretch, sample.cost);
      });
    };
    return {Rows(count, count, list_edges), Rows(count, stretches_, list_loads), stretches_};
  }

  /// Names each new part after the old one that it has most of, so that few LPs move, and those
  /// that the sample missed stay with their neighbours.
  [[nodiscard, gnu::cold]] Vector<std::uint32_t> match(const Vector<std::uint32_t>& vertex_of,
                                                       const Vector<std::uint32_t>& found) const {
    const Rows shared(parts_, parts_, [&](Rows::Add add) {
      for (std::size_t id = 0; id < vertex_of.size(); ++id) {
        if (vertex_of[id] != no_part) add(found[vertex_of[id]], labels_[id], 1);
      }
    });
    Vector<std::uint32_t> names(parts_);
    Vector<bool> taken(parts_);
    for (std::uint32_t part = 0; part < parts_; ++part) {
      Rows::Cell best{
          static_cast<std::uint32_t>(std::find(taken.begin(), taken.end(), false) - taken.begin()),
          0};
      for (const Rows::Cell& old : shared[part]) {
        if (!taken[old.column] && old.amount > best.amount) best = old;
      }
      taken[names[part] = best.column] = true;
    }
    return names;
  }

  /// Of the samples that were not fitted, by stretch and then by part.
  [[nodiscard]] Vector<float> loads_under(const Vector<std::uint32_t>& labels) const {
    const std::uint32_t first = fitted_ < stretches_ ? fitted_ : 0;
    Vector<float> loads(std::size_t{stretches_ - first} * parts_);
    for (const EventSample& sample : samples_) {
      if (sample.stretch < first) continue;
      const bool crosses = links(sample) && labels[sample.sender] != labels[sample.target];
      loads[std::size_t{sample.stretch - first} * parts_ + labels[sample.target]] +=
          sample.cost + (crosses ? crossing_cost : 0);
    }
    return loads;
  }

  /// Each stretch waits for its busiest part.
  [[nodiscard]] double duration(const Vector<float>& loads) const {
    double total = 0;
    for (const float* stretch = loads.begin(); stretch != loads.end(); stretch += parts_)
      total += *std::max_element(stretch, stretch + parts_);
    return total;
  }

  Vector<EventSample> samples_;
  Vector<std::uint32_t> labels_;
  std::uint32_t parts_;
  std::uint32_t stretches_;  ///< how many consecutive periods the samples are cut into
  /// The labels are learnt from this many stretches, the first, and judged on the others.
  std::uint32_t fitted_ = stretches_ - stretches_ / 4;
  Vector<float> present_loads_ = loads_under(labels_);
};

}  // namespace warpkit::detail
