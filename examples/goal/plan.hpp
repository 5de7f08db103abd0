// What one rank of a GOAL schedule does (Hoefler, Siebert and Lumsdaine, "Group Operation Assembly
// Language"): a graph of operations.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace goal {

using Nanoseconds = std::int64_t;

/// As a source or a tag, it matches all.
inline constexpr std::uint32_t any = std::numeric_limits<std::uint32_t>::max();
inline constexpr std::uint32_t none = any;

inline constexpr std::uint32_t max_ranks = 1U << 24U;
inline constexpr std::uint64_t max_rank_bytes = std::uint64_t{1} << 31U;  ///< in the file
inline constexpr std::uint64_t max_message_bytes = std::uint64_t{1} << 40U;
inline constexpr std::uint64_t max_calc = std::uint64_t{1} << 56U;

/// Operations that are freed together are made in this order.
enum class Kind : std::uint8_t { send, recv, calc };

struct Operation {
  std::uint64_t size = 0;  ///< bytes, or nanoseconds
  std::uint32_t peer = 0;
  std::uint32_t tag = 0;
  std::uint32_t waits = 0;     ///< for so many others
  std::uint32_t on_start = 0;  ///< where its followers begin in the plan's table,
  std::uint32_t on_end = 0;    ///< and those of them that wait for its end
  Kind kind = Kind::calc;
  std::uint8_t cpu = 0;
  std::uint8_t nic = 0;
  bool operator==(const Operation&) const = default;
};

struct Dependency {
  std::uint32_t follower = 0;
  std::uint32_t leader = 0;
  bool on_start = false;
};

class Plan {
 public:
  Plan() = default;
  Plan(std::vector<Operation> operations, std::span<const Dependency> dependencies)
      : operations_(std::move(operations)), followers_(dependencies.size()) {
    operations_.shrink_to_fit();
    for (const Dependency& each : dependencies) {
      ++operations_[each.follower].waits;
      ++cursor(each);
    }
    std::uint32_t end = 0;
    for (Operation& operation : operations_) {
      operation.on_start = end += operation.on_start;
      operation.on_end = end += operation.on_end;
    }
    for (auto each = dependencies.rbegin(); each != dependencies.rend(); ++each)
      followers_[--cursor(*each)] = each->follower;
  }

  [[nodiscard]] std::uint32_t size() const {
    return static_cast<std::uint32_t>(operations_.size());
  }
  const Operation& operator[](std::uint32_t index) const { return operations_[index]; }
  bool operator==(const Plan&) const = default;

  /// Those that wait for an operation's start, or its end, in the order of their dependencies.
  [[nodiscard]] std::span<const std::uint32_t> after_start(std::uint32_t index) const {
    return between(operations_[index].on_start, operations_[index].on_end);
  }
  [[nodiscard]] std::span<const std::uint32_t> after_end(std::uint32_t index) const {
    return between(operations_[index].on_end,
                   index + 1 < size() ? operations_[index + 1].on_start : followers_.size());
  }

  /// Around an operation, and a place in the table of followers.
  [[gnu::always_inline]] void prefetch(std::uint32_t index, std::uint32_t place) const {
    for (std::uint32_t at = index; at < index + 6 && at < size(); at += 2)
      __builtin_prefetch(&operations_[at]);
    if (place < followers_.size()) __builtin_prefetch(&followers_[place]);
  }

  /// Operations of which each waits for the next, and the last for the first; or none.
  [[nodiscard]] std::vector<std::uint32_t> cycle() const {
    std::vector<std::uint32_t> left(size());
    std::vector<std::uint32_t> free;
    free.reserve(size());
    for (std::uint32_t index = 0; index < size(); ++index) {
      if ((left[index] = operations_[index].waits) == 0) free.push_back(index);
    }
    for (std::size_t next = 0; next < free.size(); ++next) {
      for (const std::uint32_t follower : after_either(free[next])) {
        if (--left[follower] == 0) free.push_back(follower);
      }
    }
    if (free.size() == size()) return {};

    std::vector<std::uint32_t> leaders(size(), none);
    std::uint32_t at = none;
    for (std::uint32_t index = 0; index < size(); ++index) {
      if (left[index] == 0) continue;
      for (const std::uint32_t follower : after_either(index)) leaders[at = follower] = index;
    }
    for (std::uint32_t step = 0; step < size(); ++step) at = leaders[at];
    std::vector<std::uint32_t> ring{at};
    while (leaders[ring.back()] != at) ring.push_back(leaders[ring.back()]);
    std::rotate(ring.begin(), std::ranges::min_element(ring), ring.end());
    return ring;
  }

 private:
  std::uint32_t& cursor(const Dependency& dependency) {
    Operation& leader = operations_[dependency.leader];
    return dependency.on_start ? leader.on_start : leader.on_end;
  }

  [[nodiscard]] std::span<const std::uint32_t> between(std::size_t from, std::size_t to) const {
    return std::span(followers_).subspan(from, to - from);
  }
  [[nodiscard]] std::span<const std::uint32_t> after_either(std::uint32_t index) const {
    return between(operations_[index].on_start,
                   operations_[index].on_end + after_end(index).size());
  }

  std::vector<Operation> operations_;
  std::vector<std::uint32_t> followers_;
};

/// Where an operation stands in its file. The binary format has neither.
struct Origin {
  std::uint64_t line = 0;
  std::string label{};
};

/// Where a rank stands in its file.
struct Block {
  std::uint32_t rank = 0;
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  std::uint64_t line = 0;
};

/// What is wrong with an operation of a schedule with so many ranks, if anything.
inline std::optional<std::string> fault_in(const Operation& operation, std::uint32_t ranks) {
  if (operation.kind == Kind::calc) {
    if (operation.size <= max_calc) return std::nullopt;
    return "a calc takes " + std::to_string(max_calc) + " ns at most";
  }
  if (operation.size > max_message_bytes)
    return "a message has " + std::to_string(max_message_bytes) + " bytes at most";
  if (operation.peer < ranks || (operation.peer == any && operation.kind == Kind::recv))
    return std::nullopt;
  return "rank " + (operation.peer == any ? "-1" : std::to_string(operation.peer)) +
         " is out of range: ranks end at " + std::to_string(ranks - 1);
}

}  // namespace goal
