// The chain of steps that sets the makespan: from the end, each step leads to what it waited for.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

#include "goal/rank.hpp"

namespace goal {

using Steps = std::vector<std::vector<Step>>;  ///< by rank

enum class Activity : std::uint8_t { computing, sending, receiving, network, gap };
inline constexpr std::array<std::string_view, 5> activity_names{"computing", "sending", "receiving",
                                                                "network", "gap"};

/// Part of the path. An arrival, and its way through the network, bear the send's operation.
struct Segment {
  Nanoseconds start;
  Nanoseconds end;
  Activity activity;
  std::uint32_t rank;
  std::uint32_t owner;  ///< the rank of the operation
  std::uint32_t operation;
};

class CriticalPath {
 public:
  /// In order of time, and without gaps. `overhead` is o.
  static std::vector<Segment> of(const Steps& steps, Nanoseconds overhead) {
    CriticalPath path(steps, overhead);
    Nanoseconds end = 0;
    for (std::uint32_t rank = 0; rank < steps.size(); ++rank) {
      for (std::uint32_t index = 0; index < steps[rank].size(); ++index) {
        const Step& step = steps[rank][index];
        if (step.deed == Deed::recv || step.cpu_until <= end) continue;
        end = step.cpu_until;
        path.rank_ = rank;
        path.index_ = index;
      }
    }
    if (end > 0) path.note(end, activity_of(path.step()));
    while (end > 0 && path.step().start > 0) path.go_back();
    std::ranges::reverse(path.segments_);
    return std::move(path.segments_);
  }

 private:
  /// By step: the one before it on its CPU, and on its side of its NIC.
  struct Index {
    std::vector<std::uint32_t> on_cpu;
    std::vector<std::uint32_t> on_nic;
    std::map<std::uint32_t, std::uint32_t> sends;  ///< the step of each send
  };

  CriticalPath(const Steps& steps, Nanoseconds overhead) : steps_(&steps), overhead_(overhead) {}

  static Activity activity_of(const Step& step) {
    return step.deed == Deed::calc   ? Activity::computing
           : step.deed == Deed::send ? Activity::sending
                                     : Activity::receiving;
  }

  [[nodiscard]] const Step& step() const { return (*steps_)[rank_][index_]; }

  const Index& index() {
    const auto [known, is_new] = indices_.try_emplace(rank_);
    Index& made = known->second;
    if (!is_new) return made;
    std::vector<std::array<std::uint32_t, 3>> last(256, {none, none, none});
    for (const Step& each : (*steps_)[rank_]) {
      const auto at = static_cast<std::uint32_t>(made.on_cpu.size());
      const bool uses_nic = each.deed == Deed::send || each.deed == Deed::arrival;
      made.on_cpu.push_back(last[each.cpu][0]);
      made.on_nic.push_back(
          uses_nic ? std::exchange(last[each.nic].at(each.deed == Deed::send ? 1 : 2), at) : none);
      if (uses_nic || each.deed == Deed::calc) last[each.cpu][0] = at;
      if (each.deed == Deed::send) made.sends[each.operation] = at;
    }
    return made;
  }

  /// From the start of the present step.
  void note(Nanoseconds end, Activity activity, Nanoseconds skipped = 0) {
    const Step& from = step();
    if (end <= from.start + skipped) return;
    segments_.push_back({from.start + skipped, end, activity, rank_,
                         from.deed == Deed::arrival ? from.peer : rank_, from.operation});
  }

  void go_back() {
    const std::vector<Step>& own = (*steps_)[rank_];
    const Step& here = step();
    if (here.deed == Deed::release) {
      rank_ = here.peer;
      index_ = here.cause;
      return;
    }
    // A recv may have been passed by steps that began at its own time.
    std::uint32_t on_cpu = index().on_cpu[index_];
    while (on_cpu != none && own[on_cpu].cpu_until > here.start) on_cpu = index().on_cpu[on_cpu];
    const std::uint32_t on_nic = index().on_nic[index_];
    if (on_cpu != none && own[on_cpu].cpu_until == here.start) {
      index_ = on_cpu;
      note(here.start, activity_of(step()));
    } else if (on_nic != none && own[on_nic].nic_until == here.start) {
      index_ = on_nic;
      note(here.start, Activity::gap);
    } else if (here.deed == Deed::arrival) {
      rank_ = here.peer;
      index_ = index().sends.at(here.operation);
      note(here.start, Activity::network, overhead_);
      note(step().start + overhead_, Activity::sending);
    } else {
      index_ = here.cause;
    }
  }

  const Steps* steps_;
  Nanoseconds overhead_;
  std::map<std::uint32_t, Index> indices_;  ///< by rank
  std::uint32_t rank_ = 0;
  std::uint32_t index_ = 0;
  std::vector<Segment> segments_;
};

}  // namespace goal
