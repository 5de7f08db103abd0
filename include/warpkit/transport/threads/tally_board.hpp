// A wait-free reduction among the threads of a process: each posts its tally in a slot of its own,
// and whoever wants the result merges the slots as they fill.
//
// Two slots a worker suffice. A worker posts round r + 2 only after it has seen the result of
// r + 1, to which everyone contributed after they had finished reading round r.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include <warpkit/transport/report.hpp>
#include <warpkit/transport/threads/ring.hpp>

namespace warpkit::detail {

class TallyBoard {
 public:
  explicit TallyBoard(std::uint32_t workers)
      : slots_(2 * std::size_t{workers}), used_(slots_.size()) {}

  /// Between rounds: only the first `workers` post from now on.
  void employ(std::uint32_t workers) { used_ = 2 * std::size_t{workers}; }

  /// Rounds count from 1, and each worker posts in every round.
  void post(std::uint32_t worker, std::uint64_t round, const Tally& tally) {
    Slot& slot = slots_[2 * std::size_t{worker} + round % 2];
    slot.tally = tally;
    // Pairs with the acquire in `Reader::collect`: publishes the tally and all that came before.
    slot.round.store(round, std::memory_order_release);
  }

  /// One reader's progress through the rounds.
  class Reader {
   public:
    /// The merged tallies of `round` once all are posted, else null. Rounds are read in order.
    Tally* collect(const TallyBoard& board, std::uint64_t round) {
      if (round != round_) {
        round_ = round;
        next_ = round % 2;
      }
      for (; next_ < board.used_; next_ += 2) {
        const Slot& slot = board.slots_[next_];
        // Pairs with the release in `post`.
        if (slot.round.load(std::memory_order_acquire) != round) return nullptr;
        if (next_ < 2) {
          merged_ = slot.tally;
        } else {
          merged_.merge(slot.tally);
        }
      }
      return &merged_;
    }

   private:
    std::uint64_t round_ = 0;
    std::size_t next_ = 0;
    Tally merged_;
  };

 private:
  struct alignas(unshared) Slot {
    std::atomic<std::uint64_t> round{0};
    Tally tally;
  };

  std::vector<Slot> slots_;
  std::size_t used_;
};

}  // namespace warpkit::detail
