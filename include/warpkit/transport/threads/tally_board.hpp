// A wait-free reduction among the threads of a process, by a combining tree.
//
// Each worker posts its tally in a leaf of its own. The last to arrive among a node's children
// merges them and goes up, so a round needs nothing more of a worker that has posted. The top level
// has at most `fan_in` nodes, which every reader merges for itself. With so few workers the leaves
// are the top level, and a result is one cache-line transfer away from the last post.
//
// Two slots a node suffice. A worker posts round r + 2 only after it has seen the result of
// r + 1, to which everyone contributed after they had finished reading round r.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

#include <warpkit/base/cache.hpp>
#include <warpkit/base/vector.hpp>
#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

class TallyBoard {
 public:
  static constexpr std::uint32_t fan_in = 4;

  /// How many times in a row a tally passes from one thread to another in a round.
  static constexpr std::uint32_t levels(std::uint32_t workers) {
    std::uint32_t count = 0;
    for (Level level{0, workers}; level.size > 1; level = level.above()) ++count;
    return count;
  }

  explicit TallyBoard(std::uint32_t workers) {
    set_active(workers);
    nodes_ = Vector<Node>(top_.first + top_.size);
  }

  /// Between rounds: only the first `workers` post from now on.
  void set_active(std::uint32_t workers) {
    top_ = leaves_ = {0, workers};
    while (top_.size > fan_in) top_ = top_.above();
  }

  /// Rounds count from 1, and each worker posts in every round.
  void post(std::uint32_t worker, std::uint64_t round, const Tally& tally) {
    Slot* slot = &nodes_[worker].slots[round % 2];
    slot->tally = tally;
    std::uint32_t index = worker;
    for (Level level = leaves_; level.size > fan_in; level = level.above()) {
      index /= fan_in;
      Node& parent = nodes_[level.above().first + index];
      const Node* children = &nodes_[level.first + index * fan_in];
      const std::uint32_t count = std::min(fan_in, level.size - index * fan_in);
      // Pairs with the same addition for the other children: the last one sees all their tallies.
      if (parent.arrived.fetch_add(1, std::memory_order_acq_rel) + 1 < count) return;
      // Relaxed: nobody arrives again before seeing this round's result, which comes after this.
      parent.arrived.store(0, std::memory_order_relaxed);
      for (std::uint32_t child = 0; child < count; ++child)
        children[child].slots[round % 2].prefetch();
      slot = &parent.slots[round % 2];
      slot->tally = children[0].slots[round % 2].tally;
      for (std::uint32_t child = 1; child < count; ++child)
        slot->tally.merge(children[child].slots[round % 2].tally);
    }
    // Pairs with the acquire in `Reader::collect`: publishes the tally and all that came before.
    slot->round.store(round, std::memory_order_release);
  }

  /// One reader's progress through the rounds.
  class Reader {
   public:
    /// The merged tallies of `round` once all are posted, else null. Rounds are read in order.
    Tally* collect(const TallyBoard& board, std::uint64_t round) {
      if (round != round_) {
        round_ = round;
        next_ = 0;
      }
      const Node* top = &board.nodes_[board.top_.first];
      for (std::uint32_t node = next_; node < board.top_.size; ++node)
        top[node].slots[round % 2].prefetch();
      for (; next_ < board.top_.size; ++next_) {
        const Slot& slot = top[next_].slots[round % 2];
        // Pairs with the release in `post`.
        if (slot.round.load(std::memory_order_acquire) != round) return nullptr;
        if (next_ == 0) {
          merged_ = slot.tally;
        } else {
          merged_.merge(slot.tally);
        }
      }
      return &merged_;
    }

   private:
    std::uint64_t round_ = 0;
    std::uint32_t next_ = 0;
    Tally merged_;
  };

 private:
  struct alignas(unshared) Slot {
    std::atomic<std::uint64_t> round{0};  ///< written only at the top level
    Tally tally;

    void prefetch() const { prefetch_lines(this, sizeof round + sizeof tally); }
  };

  struct Node {
    std::array<Slot, 2> slots;              ///< by the round's parity
    std::atomic<std::uint32_t> arrived{0};  ///< children, in this round
  };

  /// Consecutive nodes. Each level lies just after the one below it.
  struct Level {
    std::uint32_t first;
    std::uint32_t size;

    [[nodiscard]] constexpr Level above() const {
      return {first + size, (size + fan_in - 1) / fan_in};
    }
  };

  Vector<Node> nodes_;
  Level leaves_{};
  Level top_{};
};

}  // namespace warpkit::detail
