// A whole schedule. A rank's plan is read when it is first asked for, so a process keeps only those
// of its own ranks, and its threads read side by side.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "goal/binary_reader.hpp"
#include "goal/text_index.hpp"
#include "goal/text_reader.hpp"

namespace goal {

class Schedule {
 public:
  /// A path; or a name, and the bytes.
  template <class... Given>
  explicit Schedule(const std::string& name, Given... bytes)
      : source_(name, std::move(bytes)...), is_binary_(binary::is_binary(source_)) {
    if (!is_binary_) source_.decode();
    blocks_ = is_binary_ ? binary::index(source_) : TextIndex::of(source_);
    plans_ = std::vector<Slot>(ranks());
  }

  [[nodiscard]] std::uint32_t ranks() const { return static_cast<std::uint32_t>(blocks_.size()); }

  [[nodiscard]] const Plan& plan(std::uint32_t rank) const {
    if (!plans_[rank].is_read.load(std::memory_order_acquire)) load(rank);
    return plans_[rank].plan;
  }

  /// The ranks of a program tend to reach the same operation one after another, and their plans
  /// lie far apart. So this fetches the place that a rank has reached from the plan of a later one.
  [[gnu::always_inline]] void prefetch(std::uint32_t rank, std::uint32_t operation) const {
    const std::uint32_t later = rank + 4;
    if (later < ranks() && plans_[later].is_read.load(std::memory_order_acquire))
      plans_[later].plan.prefetch(operation, plans_[rank].plan[operation].on_start);
  }

  /// Not kept.
  [[nodiscard]] Plan read(std::uint32_t rank) const {
    return is_binary_ ? binary::read(source_, blocks_[rank], ranks())
                      : TextReader(source_, blocks_[rank], ranks()).plan();
  }

  /// By operation, as in "'ask' (line 5)".
  [[nodiscard]] std::vector<std::string> names(std::uint32_t rank) const {
    std::vector<std::string> all;
    if (is_binary_) {
      for (std::uint32_t left = read(rank).size(); left > 0; --left)
        all.push_back(example::text("operation ", all.size()));
      return all;
    }
    for (const Origin& origin : TextReader(source_, blocks_[rank], ranks()).origins()) {
      all.push_back(origin.label.empty()
                        ? example::text("line ", origin.line)
                        : example::text(example::quote(origin.label), " (line ", origin.line, ')'));
    }
    return all;
  }

 private:
  struct Slot {
    std::atomic<bool> is_read = false;
    Plan plan;
  };

  [[gnu::noinline]] void load(std::uint32_t rank) const {
    Plan plan = read(rank);
    const std::lock_guard lock(mutex_);
    Slot& slot = plans_[rank];
    if (!slot.is_read) slot.plan = std::move(plan);
    slot.is_read = true;
  }

  Source source_;
  bool is_binary_;
  std::vector<Block> blocks_;
  mutable std::mutex mutex_;
  mutable std::vector<Slot> plans_;
};

}  // namespace goal
