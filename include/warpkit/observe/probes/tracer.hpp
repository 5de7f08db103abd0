// Times every event and activity of one worker until its room is used up.
#pragma once

#include <cstddef>
#include <unordered_map>
#include <utility>

#include <warpkit/observe/recording.hpp>

namespace warpkit::detail {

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
