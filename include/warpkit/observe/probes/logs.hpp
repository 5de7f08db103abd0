// The bounded logs that a worker keeps for a report or a trace.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <utility>

#include <warpkit/observe/recording.hpp>

namespace warpkit::detail {

/// Samples spread over a run of unknown length: when they fill their room, half are dropped.
class SampleLog {
 public:
  explicit SampleLog(std::size_t room) : room_(room) {}

  [[nodiscard]] bool due(double seconds) const { return seconds >= next_; }

  void add(const Sample& sample) {
    if (samples.size() == room_) {
      period_ = 2 * sample.seconds / static_cast<double>(room_);
      for (std::size_t i = 0; i < room_ / 2; ++i) samples[i] = samples[2 * i];
      samples.resize(room_ / 2);
    }
    samples.push_back(sample);
    next_ = sample.seconds + period_;
  }

  Vector<Sample> samples;

 private:
  std::size_t room_;
  double period_ = 0;
  double next_ = 0;
};

/// A worker's first committed events. It commits in order for each LP only, so it goes on noting
/// the earliest one that it had no room for: before that, the log is complete.
class PrefixLog {
 public:
  explicit PrefixLog(std::size_t room) : room_(room) { events.reserve(room); }

  void committed(const EventHeader& event, std::uint64_t sends) {
    if (event.key.time <= end.time) [[unlikely]]
      add(event, sends);
  }

  Vector<CommittedEvent> events;
  Key end = last_key;

 private:
  [[gnu::noinline]] void add(const EventHeader& event, std::uint64_t sends) {
    if (room_ == 0) {
      end = std::min(end, event.key);
    } else {
      --room_;
      events.push_back({event.key, sends, event.target});
    }
  }

  std::size_t room_;
};

/// The offsets of events for other workers. A cancelled one counts at the offset that it was sent
/// with, which a small table remembers; if its slot has been reused, at the offset that it has now.
class OffsetLog {
 public:
  explicit OffsetLog(std::size_t slots) : recent_(slots) {}

  /// Sends wait here, which spares the handler a branch that no processor can predict. Returns
  /// whether it is time to count them.
  bool stage(const Key& key, bool local) {
    staged_[count_] = {key.time, key.serial ^ key.tie << 32U};
    count_ += local ? 0 : 1;
    return count_ == staged_.size();
  }

  void count_staged(TimeScale scale, Stamp gvt) {
    for (const auto& [time, source] : std::span(staged_).first(std::exchange(count_, 0))) {
      const std::uint8_t bin = Offsets::bin(scale.span(gvt, time));
      ++offsets.sent[bin];
      const std::uint32_t mixed = hash({time, 0, source});
      slot(mixed) = (mixed & ~bin_mask) | bin;
    }
  }

  void cancelled(const Key& key, double offset) {
    const std::uint32_t known = slot(hash(key)) ^ (hash(key) & ~bin_mask);
    ++offsets.cancelled[known <= bin_mask ? known : Offsets::bin(offset)];
  }

  Offsets offsets;

 private:
  static constexpr std::uint32_t bin_mask = Offsets::bins - 1;

  static std::uint32_t hash(const Key& key) {
    return static_cast<std::uint32_t>(
        (key.serial ^ key.tie << 32U ^ key.time) * 0x9e3779b97f4a7c15 >> 32U);
  }

  std::uint32_t& slot(std::uint32_t hash) { return recent_[hash & (recent_.size() - 1)]; }

  std::size_t count_ = 0;
  std::array<std::pair<Stamp, std::uint64_t>, 32> staged_{};
  Vector<std::uint32_t> recent_;  ///< a power of two of them, each a hash and a bin
};

/// Times every event and activity of one worker until its room is used up.
class Tracer {
  using Activity = observe::Activity;

 public:
  Tracer(const Setting& setting, std::size_t room) : setting_(&setting), room_(room) {}

  [[nodiscard]] bool live() const { return room_ != 0; }
  [[nodiscard]] bool cut() const { return cut_; }

  /// What was traced before belongs to an earlier run, and has been handed over.
  void started(double origin) {
    origin_ = origin;
    events.clear();
    activities.clear();
    standing_.clear();
    has_turned_ = false;
  }

  [[gnu::cold, gnu::noinline]] void enter(Activity next) {
    const double time = now();
    if (activity_ == Activity::execution)
      worked_ = next == Activity::rollback || events.size() != events_before_;
    // The polling of a worker with nothing to do would fill the trace at once.
    const bool counts = worked_ || activity_ == Activity::rollback;
    if (std::exchange(has_turned_, true)) close(counts ? activity_ : Activity::idle, time);
    activity_ = next;
    turned_at_ = time;
    events_before_ = events.size();
  }

  [[gnu::cold, gnu::noinline]] void executing() {
    first_send_ = sends_ = 0;
    executing_at_ = now();
  }

  /// A cancellation has the count of its timer.
  [[gnu::cold, gnu::noinline]] void sent(const Key& key) {
    if (tag_of(key) == cancel_tag) return;
    if (sends_ == 0) first_send_ = key.count();
    sends_ = key.count() - first_send_ + 1;
  }

  [[gnu::cold, gnu::noinline]] void executed(const EventHeader& event) {
    const double time = now();
    standing_[event.target].push_back(events.size());
    events.push_back({event, executing_at_, time, false, first_send_, sends_});
    use_room();
    if (cut_) activities.push_back({Activity::execution, turned_at_, time});
  }

  /// Also after the cut, since a traced event may be undone later. An LP's latest goes first.
  void undone(const EventHeader& event) {
    const auto found = standing_.find(event.target);
    if (found == standing_.end() || found->second.empty()) return;
    TracedEvent& latest = events[found->second.back()];
    if (!same_event(latest.event, event)) return;
    latest.undone = true;
    found->second.pop_back();
  }

  Vector<TracedEvent> events;
  Vector<TracedActivity> activities;

 private:
  [[nodiscard]] double now() const { return setting_->clock() - origin_; }
  void use_room() { cut_ = --room_ == 0; }

  void close(Activity activity, double time) {
    if (!activities.empty() && activities.back().activity == activity) {
      activities.back().end = time;
    } else if (time > turned_at_) {
      activities.push_back({activity, turned_at_, time});
      use_room();
    }
  }

  const Setting* setting_;
  std::size_t room_;
  bool cut_ = false;
  bool has_turned_ = false;
  bool worked_ = false;
  Activity activity_ = Activity::idle;
  double origin_ = 0;
  double turned_at_ = 0;
  double executing_at_ = 0;
  std::uint64_t first_send_ = 0;
  std::uint64_t sends_ = 0;
  std::size_t events_before_ = 0;
  std::unordered_map<LpId, Vector<std::size_t>> standing_;  ///< each LP's events not undone
};

}  // namespace warpkit::detail
