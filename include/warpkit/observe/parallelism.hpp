// How much of a model could run at once: the degrees of parallelism of Wilmarth, "POSE: Scalable
// General-Purpose Parallel Discrete Event Simulation", section 10.1, and the critical path.
//
// An event waits for two others: the one that sent it, and its LP's previous one. The heaviest
// chain of such waits bounds the run time on any number of workers.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <unordered_map>
#include <utility>
#include <vector>

#include <warpkit/base/sort.hpp>
#include <warpkit/observe/format.hpp>
#include <warpkit/observe/recording.hpp>

namespace warpkit::observe {

/// A step function: `values[i]` holds from `start + i * width` on.
struct Profile {
  double start = 0;
  double width = 0;
  std::vector<double> values;
};

/// How much of a model could run at once. The critical path is the costliest chain of events in
/// which each waits for the one before; `critical_work` is its cost.
struct Parallelism {
  /// An LP on the critical path, and how many of the path's events are its own.
  struct Stay {
    LpId lp;
    std::size_t handler;  ///< one of that LP's, as an index into `Statistics::handlers`
    std::size_t events;
  };

  std::size_t events = 0;  ///< that were analysed
  double work = 0;         ///< their cost
  double critical_work = 0;
  std::size_t critical_events = 0;
  std::vector<Stay> critical_lps;  ///< those on the critical path, the most visited first

  /// In virtual time: the median of the delays that are not 0.
  double window = 0;
  /// The model's parallelism, over virtual time: how many LPs have an event in each `window`.
  Profile model;
  double model_mean = 0;  ///< over the windows that have any
  /// How many events would be running at each moment if every LP had a worker of its own.
  Profile implementation;

  /// The greatest speed-up that any number of workers can give. It is also the mean of
  /// `implementation`.
  [[nodiscard]] double speed_up() const { return detail::ratio(work, critical_work); }
};

}  // namespace warpkit::observe

namespace warpkit::detail {

/// Starts every event as early as it can.
class IdealSchedule {
 public:
  [[gnu::cold]] IdealSchedule(const observe::Recording& recording, const std::vector<double>& costs)
      : scale_(recording.scale) {
    for (const auto& event : recording.prefix)
      tasks_.push_back({event, costs.at(tag_of(event.key) - 1U)});
    sort_by(tasks_, [](const Task& task) { return task.event.key; });
    std::unordered_map<LpId, Vector<std::size_t>> by_lp;
    for (std::size_t i = 0; i < tasks_.size(); ++i) {
      Task& task = tasks_[i];
      // The cause is the sender's last event before which it had not yet made this send.
      const Vector<std::size_t>& senders = by_lp[task.event.key.sender()];
      const std::size_t* after = std::partition_point(
          senders.begin(), senders.end(),
          [&](std::size_t each) { return tasks_[each].event.sends <= task.event.key.count(); });
      if (after != senders.begin()) {
        wait(task, after[-1]);
        const double delay = scale_.span(tasks_[after[-1]].event.key.time, task.event.key.time);
        if (delay > 0) delays_.push_back(to_stamp(delay));
      }
      Vector<std::size_t>& own = by_lp[task.event.lp];
      if (!own.empty()) {
        task.previous = own.back();
        wait(task, task.previous);
      }
      own.push_back(i);
    }
  }

  observe::Parallelism analyse() {
    observe::Parallelism result;
    result.events = tasks_.size();
    if (tasks_.empty()) return result;
    follow_critical_path(result);
    profile_model(result);
    profile_implementation(result);
    return result;
  }

 private:
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
  static constexpr std::size_t most_steps = 120;

  struct Task {
    CommittedEvent event;
    double cost;
    double start = 0;
    std::size_t waits_for = none;
    std::size_t previous = none;  ///< of the same LP

    [[nodiscard]] double end() const { return start + cost; }
  };

  void wait(Task& task, std::size_t other) const {
    if (tasks_[other].end() < task.start) return;
    task.start = tasks_[other].end();
    task.waits_for = other;
  }

  [[gnu::cold]] void follow_critical_path(observe::Parallelism& result) const {
    for (const Task& task : tasks_) result.work += task.cost;
    const Task* last =
        std::max_element(tasks_.begin(), tasks_.end(),
                         [](const Task& a, const Task& b) { return a.end() < b.end(); });
    result.critical_work = last->end();
    Vector<CommittedEvent> path;
    for (auto i = static_cast<std::size_t>(last - tasks_.begin()); i != none;
         i = tasks_[i].waits_for)
      path.push_back(tasks_[i].event);
    result.critical_events = path.size();
    sort_by(path, [](const CommittedEvent& event) { return event.lp; });
    auto& stays = result.critical_lps;
    for (const CommittedEvent& event : path) {
      if (stays.empty() || stays.back().lp != event.lp) stays.push_back({});
      stays.back() = {event.lp, tag_of(event.key) - 1U, stays.back().events + 1};
    }
    sort_by(stays, [](const auto& stay) { return ~stay.events; });
  }

  [[gnu::cold]] void profile_model(observe::Parallelism& result) {
    const Stamp first = tasks_[0].event.key.time;
    const double span = scale_.span(first, tasks_.back().event.key.time);
    result.window = span > 0 ? span : 1;
    if (!delays_.empty()) {
      std::sort(delays_.begin(), delays_.end());
      result.window = std::max(to_time<double>(delays_[delays_.size() / 2]), span * 1e-12);
    }
    // A sum of equal delays may round to just short of a window's edge.
    const auto window_of = [&](const Task& task) {
      return static_cast<std::size_t>(scale_.span(first, task.event.key.time) / result.window +
                                      1e-6);
    };
    const std::size_t windows = window_of(tasks_.back()) + 1;
    const std::size_t per_step = (windows + most_steps - 1) / most_steps;
    result.model = {scale_.value(first), result.window * static_cast<double>(per_step),
                    std::vector<double>((windows + per_step - 1) / per_step)};

    std::size_t active = 0;
    std::size_t occupied = 0;
    std::size_t previous = none;
    for (const Task& task : tasks_) {
      const std::size_t window = window_of(task);
      if (std::exchange(previous, window) != window) ++occupied;
      if (task.previous != none && window_of(tasks_[task.previous]) == window) continue;
      ++active;
      const std::size_t step = window / per_step;
      result.model.values[step] += ratio(1, std::min(per_step, windows - step * per_step));
    }
    result.model_mean = ratio(active, occupied);
  }

  [[gnu::cold]] void profile_implementation(observe::Parallelism& result) const {
    const std::size_t steps = std::min(most_steps, result.critical_events);
    const double width = result.critical_work / static_cast<double>(steps);
    result.implementation = {0, width, std::vector<double>(steps)};
    for (const Task& task : tasks_) {
      const double from = ratio(task.start, width);
      const double to = ratio(task.end(), width);
      for (auto step = static_cast<std::size_t>(from); step < steps; ++step) {
        const auto left = static_cast<double>(step);
        if (left >= to) break;
        result.implementation.values[step] += std::min(to, left + 1) - std::max(from, left);
      }
    }
  }

  TimeScale scale_;
  Vector<Task> tasks_;
  Vector<Stamp> delays_;
};

}  // namespace warpkit::detail

namespace warpkit::observe {

/// Analyses the first committed events, which the recording keeps. `costs` has the cost of an event
/// for each of `Statistics::handlers`; if a handler that ran has none, it throws std::out_of_range.
/// Not collective.
inline Parallelism parallelism(const Recording& recording, const std::vector<double>& costs) {
  return detail::IdealSchedule(recording, costs).analyse();
}

/// The same with measured costs, in seconds: an event costs its handler's mean, plus an equal share
/// of the queue's time.
[[gnu::cold]] inline Parallelism parallelism(const Recording& recording) {
  const Statistics& statistics = recording.statistics;
  Effort all;
  for (const Effort& handler : statistics.handlers) all += handler;
  const double queue =
      detail::ratio(statistics.seconds().forward - all.handler_seconds, all.executed_events);
  std::vector<double> costs(statistics.handlers.size());
  for (std::size_t i = 0; i < costs.size(); ++i) {
    const Effort& handler = statistics.handlers[i];
    costs[i] =
        std::max(1e-9, queue + detail::ratio(handler.handler_seconds, handler.executed_events));
  }
  return parallelism(recording, costs);
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
