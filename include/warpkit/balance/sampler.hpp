// Samples the events of a stretch of the run, for a survey of the windows that they would fill, or
// for a new placement.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <utility>

#include <warpkit/placement/event_sample.hpp>
#include <warpkit/policy/setting.hpp>
#include <warpkit/storage/event.hpp>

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

/// Enough to see most LPs several times. The samples and the graphs made of them take about
/// 64 bytes each.
inline std::size_t samples_wanted(std::size_t lps, std::size_t memory) {
  return std::min(std::clamp<std::size_t>(12 * lps, 49152, std::size_t{1} << 22U), memory / 512);
}

/// Notes, for a stretch of the run, who sends to whom, when, and what each event costs. While it is
/// off, the hot loop does not see it.
class EventSampler {
 public:
  explicit EventSampler(const Setting& setting) : setting_(&setting) {}

  /// `flags` are those of the latest GVT result.
  void follow(std::uint64_t flags) {
    if ((flags & drops_samples) != 0) take();
    on_ = (flags & wants_samples) != 0 && !is_full();
  }

  [[nodiscard]] bool is_full() const {
    return samples_.size() >= samples_wanted(setting_->model.lps, setting_->memory);
  }

  /// Says whether the event is sampled, and so must run alone and be followed by `executed`.
  bool takes(const EventHeader& event) {
    if (!on_) [[likely]]
      return false;
    if (event.kind() == cancel_tag) return true;
    cause_ = event;
    samples_.push_back({event.key.time, event.key.sender(), event.target, cost_of(usual_)});
    // Reading the clock would slow light events down more than it tells them apart.
    timing_ = usual_ > 3 * light_event || samples_.size() % 64 == 1;
    if (timing_) began_ = setting_->clock();
    return true;
  }

  /// Whether `sent` wants to see the sends of the event that has just run.
  [[nodiscard]] bool has_cause() const { return cause_.target != host; }

  void sent(const EventHeader& event) {
    if (event.target == cause_.target) return;
    delays_.add(setting_->scale.span(cause_.key.time, event.key.time));
  }

  void executed() {
    cause_.target = host;
    if (!timing_) [[likely]]
      return;
    timing_ = false;
    // A thread that loses its core for a moment must not pass for a heavy LP.
    const double seconds = std::min(setting_->clock() - began_, 16 * usual_);
    if (usual_ > 3 * light_event) samples_.back().cost = cost_of(seconds);
    usual_ = std::max(light_event, usual_ + (seconds - usual_) / 32);
  }

  /// Of the samples since the last `take`. The density is that around the median event, so that
  /// the gaps between bursts do not count.
  [[nodiscard, gnu::cold, gnu::noinline]] Survey survey() const {
    constexpr std::size_t neighbours = 64;
    const Vector<Stamp> times(std::min<std::size_t>(samples_.size(), 2048),
                              [&](std::size_t i) { return samples_[i].time; });
    if (times.size() < 2) return {samples_.size(), 0, delays_};
    std::sort(times.begin(), times.end());
    const std::size_t step = std::min(neighbours, times.size() - 1);
    Vector<Stamp> spans;
    for (std::size_t i = step; i < times.size(); i += step)
      spans.push_back(to_stamp(setting_->scale.span(times[i - step], times[i])));
    std::sort(spans.begin(), spans.end());
    const double span = to_time<double>(spans[spans.size() / 2]);
    return {samples_.size(), span > 0 ? static_cast<double>(step) / span : infinity, delays_};
  }

  Vector<EventSample> take() {
    on_ = false;
    delays_ = {};
    return std::move(samples_);
  }

 private:
  static constexpr double infinity = std::numeric_limits<double>::infinity();
  static constexpr double light_event = 100e-9;

  /// Among light events, a difference in time says more about the moment than about the LP.
  static float cost_of(double seconds) {
    return static_cast<float>(std::max(1.0, seconds / light_event - 2));
  }

  bool on_ = false;
  bool timing_ = false;
  const Setting* setting_;
  EventHeader cause_{.key = {}, .target = host, .identity = 0};
  ShortestDelays delays_;  ///< between LPs
  double began_ = 0;
  double usual_ = light_event;
  Vector<EventSample> samples_;
};

}  // namespace warpkit::detail
