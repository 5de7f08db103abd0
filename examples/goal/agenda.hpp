// What a rank has to do, and when its CPUs and NICs are free. Whatever needs the same two waits in
// one lane, oldest first, so it costs nothing while they are busy.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "goal/plan.hpp"

namespace goal {

inline constexpr Nanoseconds no_time = std::numeric_limits<Nanoseconds>::max();

/// Of things that are due at one time, the oldest goes first. A rank knows this by itself.
struct Age {
  Nanoseconds made = -1;
  Nanoseconds maker_made = -1;
  std::uint32_t rank = 0;
  std::uint32_t count = 0;

  friend bool operator<(const Age& a, const Age& b) {
    return std::tie(a.made, a.maker_made, a.rank, a.count) <
           std::tie(b.made, b.maker_made, b.rank, b.count);
  }
};

/// The first three are operations. `release` is the end of a large send.
enum class Deed : std::uint8_t { send, recv, calc, arrival, release };

struct Task {
  Age age{};
  std::uint64_t bytes = 0;
  std::uint32_t operation = 0;  ///< for an arrival, the send's
  std::uint32_t tag = 0;
  std::uint32_t freed_by = none;  ///< a step
  Deed deed = Deed::calc;
  std::uint8_t cpu = 0;
  std::uint8_t nic = 0;
};

struct Agenda {
  struct Unit {
    Nanoseconds cpu = 0;
    Nanoseconds sending = 0;
    Nanoseconds receiving = 0;
  };
  struct Lane {
    std::vector<Task> heap;
    Deed deed;
    std::uint8_t cpu;
    std::uint8_t nic;
  };
  struct Appointment {
    Nanoseconds due;
    Task task;
  };

  std::vector<Unit> units{};  ///< the CPU and the NIC of one number
  std::vector<Lane> lanes{};
  std::vector<Appointment> appointments{};  ///< a heap of recvs, and of arrivals that are yet to be

  /// When what it needs is free.
  [[nodiscard]] Nanoseconds free_for(const auto& needs) const {
    const Nanoseconds cpu = units[needs.cpu].cpu;
    if (needs.deed == Deed::send) return std::max(cpu, units[needs.nic].sending);
    return needs.deed == Deed::arrival ? std::max(cpu, units[needs.nic].receiving) : cpu;
  }

  /// A recv is due when its CPU is free, and does not wait again.
  void add(const Task& task, Nanoseconds now, Nanoseconds earliest) {
    if (const std::size_t needed = std::max(task.cpu, task.nic) + 1U; units.size() < needed)
      units.resize(needed);
    const Nanoseconds free = std::max(now, free_for(task));
    if (task.deed != Deed::recv && earliest <= free) return queue(task);
    appointments.push_back({std::max(free, earliest), task});
    std::push_heap(appointments.begin(), appointments.end(), later);
  }

  [[nodiscard]] Nanoseconds next_due() const {
    Nanoseconds due = appointments.empty() ? no_time : appointments.front().due;
    for (const Lane& lane : lanes) {
      if (!lane.heap.empty()) due = std::min(due, free_for(lane));
    }
    return due;
  }

  /// The oldest of those that can be done now, or null.
  const Task* first(Nanoseconds now) {
    const Task* oldest = nullptr;
    while (oldest == nullptr && !appointments.empty() && appointments.front().due <= now) {
      oldest = &appointments.front().task;
      if (oldest->deed == Deed::recv) break;
      queue(*std::exchange(oldest, nullptr));
      drop_appointment();
    }
    for (const Lane& lane : lanes) {
      if (!lane.heap.empty() && free_for(lane) <= now &&
          (oldest == nullptr || lane.heap.front().age < oldest->age))
        oldest = &lane.heap.front();
    }
    return oldest;
  }

  /// Removes what `first` gave.
  Task take(const Task* first) {
    const Task task = *first;
    if (task.deed == Deed::recv) {
      drop_appointment();
    } else {
      std::vector<Task>& heap = lane_of(task).heap;
      std::pop_heap(heap.begin(), heap.end(), younger);
      heap.pop_back();
    }
    return task;
  }

 private:
  static constexpr auto younger = [](const Task& a, const Task& b) { return b.age < a.age; };
  static constexpr auto later = [](const Appointment& a, const Appointment& b) {
    return a.due != b.due ? a.due > b.due : b.task.age < a.task.age;
  };

  Lane& lane_of(const Task& task) {
    for (Lane& lane : lanes) {
      if (lane.deed == task.deed && lane.cpu == task.cpu && lane.nic == task.nic) return lane;
    }
    return lanes.emplace_back(Lane{{}, task.deed, task.cpu, task.nic});
  }

  void queue(const Task& task) {
    std::vector<Task>& heap = lane_of(task).heap;
    heap.push_back(task);
    std::push_heap(heap.begin(), heap.end(), younger);
  }

  void drop_appointment() {
    std::pop_heap(appointments.begin(), appointments.end(), later);
    appointments.pop_back();
  }
};

}  // namespace goal
