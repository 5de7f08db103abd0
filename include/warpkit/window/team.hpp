// What the threads of one process share in a window: their batches, and who has claimed which block
// of LPs.
//
// Each thread has a range of home blocks, which it claims from the front, so that a block mostly
// stays in one cache. When they are gone it claims from the back of a few other threads' ranges. So
// the claimed blocks of a range are always a prefix and a suffix of it. The first block of a range
// is left to its thread, which can thus begin without an atomic operation.
//
// Batches are published in numbered rounds, with a barrier after each. That barrier orders all
// accesses here, so the atomics are relaxed. A thread may publish round r + 1 while others still
// read round r: everything exists twice, by the round's parity.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <span>

#include <warpkit/window/batch.hpp>

namespace warpkit::detail {

inline constexpr std::uint32_t most_home_blocks = 32;

template <class Event>
class Team {
 public:
  /// So many neighbouring threads read each other's batches directly, which needs no atomic
  /// operation. A slice for a block of any other thread is put on that block's list.
  static constexpr std::uint32_t group = 4;

  Team(std::uint32_t threads, LpRange lps)
      : threads_(threads), lps_(lps), offsets_(2 * std::size_t{threads}) {}

  [[nodiscard]] std::uint32_t threads() const { return threads_; }
  [[nodiscard]] const LpRange& lps() const { return lps_; }
  [[nodiscard]] const Blocks& blocks() const { return blocks_; }

  [[nodiscard]] std::size_t bytes_per_thread() const {
    return 2 * sizeof(Offsets) + home_ * sizeof(Block) +
           lps_.size * LpIndex::bytes_per_lp / threads_;
  }

  /// Gives each thread so many home blocks. Call while no thread runs.
  void divide(std::uint32_t home_blocks) {
    home_ = std::min(home_blocks, Batch<Event>::most_blocks / threads_);
    blocks_ = Blocks(lps_, home_ * threads_);
    if (states_.size() != blocks_.count()) states_ = Vector<Block>(blocks_.count());
  }

  /// Lets the others find the batch's slices. It must last until the barrier after next. Returns
  /// how many it has put on lists.
  std::size_t publish(std::uint32_t thread, std::uint64_t round, Batch<Event>& batch) {
    Offsets& offsets = offsets_[2 * thread + round % 2];
    const std::uint32_t first = thread / group * group * home_;
    const std::uint32_t count = std::min(group * home_, blocks_.count() - first);
    offsets.base = batch.events().data();
    std::uint32_t next = 0;
    std::uint32_t reached = 0;
    std::size_t listed = 0;
    for (Slice<Event>& slice : batch.slices()) {
      if (slice.block - first >= count) {
        ++listed;
        slice.next =
            states_[slice.block].lists[round % 2].exchange(&slice, std::memory_order_relaxed);
      }
      if (slice.block >= first + count) continue;
      for (; first + next <= slice.block; ++next) offsets.starts[next] = reached;
      reached += static_cast<std::uint32_t>(slice.events.size());
    }
    for (; next <= count; ++next) offsets.starts[next] = reached;
    return listed;
  }

  /// While a thread waits at the barrier: fetches where its neighbours' slices are.
  void prefetch_offsets(std::uint32_t thread, std::uint64_t round) const {
    const std::uint32_t first = thread / group * group;
    for (std::uint32_t other = first; other < std::min(first + group, threads_); ++other)
      __builtin_prefetch(&offsets_[2 * other + round % 2].starts[(thread - first) * home_]);
  }

  /// After the barrier: fetches the first of its neighbours' events for a thread's home blocks, and
  /// takes back the lines that it will publish next.
  void prefetch_events(std::uint32_t thread, std::uint64_t round) const {
    const std::uint32_t first = thread / group * group;
    const std::uint32_t index = (thread - first) * home_;
    for (std::uint32_t other = first; other < std::min(first + group, threads_); ++other) {
      if (other == thread) continue;
      const Offsets& offsets = offsets_[2 * other + round % 2];
      const std::size_t bytes =
          (offsets.starts[index + home_] - offsets.starts[index]) * sizeof(Event);
      prefetch_lines(offsets.base + offsets.starts[index], std::min(bytes, 24 * cache_line));
    }
    prefetch_to_write(&offsets_[2 * thread + (round + 1) % 2]);
    prefetch_to_write(&states_[(thread + 1) * home_ - 1]);
  }

  /// Every thread calls this in place of executing a round.
  void discard(std::uint32_t thread, std::uint64_t round) {
    for (std::uint32_t block = thread * home_; block < (thread + 1) * home_; ++block)
      states_[block].lists[round % 2].store(nullptr, std::memory_order_relaxed);
  }

  /// How far one thread has got in claiming the blocks of one round.
  struct Cursor {
    std::uint32_t distance = 0;  ///< to the thread whose blocks it claims
    std::uint32_t tried = 0;     ///< of those
  };

  /// A block that this thread now has to execute, or nothing if it has done its part.
  std::optional<std::uint32_t> claim(std::uint32_t thread, std::uint64_t round, Cursor& cursor) {
    for (; cursor.distance < threads_; cursor = {std::max(1U, 2 * cursor.distance), 0}) {
      const bool at_home = cursor.distance == 0;
      std::uint32_t owner = thread + cursor.distance;
      owner -= owner >= threads_ ? threads_ : 0;
      while (cursor.tried < (at_home ? home_ : home_ - 1)) {
        const std::uint32_t block =
            owner * home_ + (at_home ? cursor.tried : home_ - 1 - cursor.tried);
        ++cursor.tried;
        if (threads_ == 1 || (at_home && cursor.tried == 1)) return block;
        std::atomic<std::uint64_t>& state = states_[block].claim;
        std::uint64_t before = state.load(std::memory_order_relaxed);
        if (before / 2 != round)
          before = state.exchange(2 * round + (at_home ? 1 : 0), std::memory_order_relaxed);
        if (before / 2 != round) {
          // The last thread to finish should find out without delay that nothing is left.
          if (at_home && cursor.tried == home_)
            __builtin_prefetch(&states_[(thread + 1 < threads_ ? thread + 2 : 1) * home_ - 1]);
          return block;
        }
        if (at_home || before % 2 == 1) break;  // the prefix and the suffix have met
      }
    }
    return std::nullopt;
  }

  /// Calls `visit(events)` for each slice of a claimed block.
  void collect(std::uint32_t block, std::uint64_t round, const auto& visit) {
    const std::uint32_t first = threads_ <= group ? 0 : block / home_ / group * group;
    const std::uint32_t index = block - first * home_;
    for (std::uint32_t thread = first; thread < std::min(first + group, threads_); ++thread) {
      const Offsets& offsets = offsets_[2 * thread + round % 2];
      const std::uint32_t from = offsets.starts[index];
      if (const std::uint32_t to = offsets.starts[index + 1]; from < to)
        visit(std::span(offsets.base + from, to - from));
    }
    if (threads_ <= group) return;
    for (const Slice<Event>* slice =
             states_[block].lists[round % 2].exchange(nullptr, std::memory_order_relaxed);
         slice != nullptr; slice = slice->next)
      visit(slice->events);
  }

  /// Packets from other processes that any thread has received, by the parity of their exchange.
  alignas(unshared) std::array<std::atomic<std::int64_t>, 2> received{};

 private:
  /// Where the slices for the home blocks of a thread's group begin in its batch.
  struct alignas(unshared) Offsets {
    const Event* base = nullptr;
    std::array<std::uint32_t, group * most_home_blocks + 1> starts{};
  };

  struct alignas(unshared) Block {
    /// Twice the round in which it was last claimed, plus 1 if its home thread asked last.
    std::atomic<std::uint64_t> claim{0};
    std::array<std::atomic<const Slice<Event>*>, 2> lists{};
  };

  alignas(unshared) std::uint32_t threads_;
  std::uint32_t home_ = 1;
  LpRange lps_;
  Blocks blocks_;
  Vector<Offsets> offsets_;  ///< by thread and parity
  Vector<Block> states_;
};

}  // namespace warpkit::detail
