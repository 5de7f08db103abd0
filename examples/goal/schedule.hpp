// A whole schedule. A rank's plan is read when it is first asked for, so a process keeps only those
// of its own ranks, and its threads read side by side.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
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
    const Plan* known = plans_[rank].plan.load(std::memory_order_acquire);
    return known != nullptr ? *known : load(rank);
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
    std::atomic<const Plan*> plan = nullptr;
    std::unique_ptr<const Plan> owner;
  };

  [[gnu::noinline]] const Plan& load(std::uint32_t rank) const {
    auto plan = std::make_unique<const Plan>(read(rank));
    const std::lock_guard lock(mutex_);
    Slot& slot = plans_[rank];
    if (!slot.owner) slot.owner = std::move(plan);
    slot.plan.store(slot.owner.get(), std::memory_order_release);
    return *slot.owner;
  }

  Source source_;
  bool is_binary_;
  std::vector<Block> blocks_;
  mutable std::mutex mutex_;
  mutable std::vector<Slot> plans_;
};

}  // namespace goal
