// A reduction of tallies among ranks, by recursive doubling (Thakur, Rabenseifner and Gropp,
// "Optimization of Collective Communication Operations in MPICH"). Ranks beyond the largest power
// of two hand their tally to a partner below it, and get the result back.
//
// MPI's own collectives need equal lengths, and cannot be abandoned when a rank fails.
//
// Each partner sends once a round, in order, and cannot finish a round without this rank. So it is
// at most one round ahead, and two slots for each partner suffice.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include <warpkit/transport/packet.hpp>
#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

class RankReduction {
 public:
  RankReduction(std::uint32_t rank, std::uint32_t ranks) {
    const std::uint32_t core = std::bit_floor(ranks);
    if (rank >= core) {
      stages_.push_back({Action::send, rank - core});
      stages_.push_back({Action::adopt, rank - core});
      return;
    }
    if (rank + core < ranks) stages_.push_back({Action::merge, rank + core});
    for (std::uint32_t bit = 1; bit < core; bit *= 2) {
      stages_.push_back({Action::send, rank ^ bit});
      stages_.push_back({Action::merge, rank ^ bit});
    }
    if (rank + core < ranks) stages_.push_back({Action::send, rank + core});
  }

  [[nodiscard]] std::uint64_t finished() const { return finished_; }

  /// Keeps a partner's message until its stage is reached.
  void accept(std::uint32_t partner, std::span<const std::byte> message) {
    Stage& stage = *std::ranges::find_if(stages_, [&](const Stage& candidate) {
      return candidate.partner == partner && candidate.action != Action::send;
    });
    ByteReader in(message);
    stage.tallies[stage.arrived++ % 2] = get<Tally>(in);
  }

  /// Takes the current round as far as it can go, and returns true when `tally` is its result.
  /// Every call in a round passes the same object, which begins as this rank's contribution.
  bool advance(Tally& tally, const auto& send) {
    for (; at_ < stages_.size(); ++at_) {
      const Stage& stage = stages_[at_];
      if (stage.action == Action::send) {
        outgoing_.clear();
        put(outgoing_, tally);
        send(stage.partner, outgoing_);
      } else if (stage.arrived == finished_) {
        return false;
      } else if (stage.action == Action::merge) {
        tally.merge(stage.tallies[finished_ % 2]);
      } else {
        tally = stage.tallies[finished_ % 2];
      }
    }
    at_ = 0;
    ++finished_;
    return true;
  }

 private:
  enum class Action { send, merge, adopt };

  struct Stage {
    Action action = Action::send;
    std::uint32_t partner = 0;
    std::uint64_t arrived = 0;
    std::array<Tally, 2> tallies{};
  };

  Vector<Stage> stages_;
  std::size_t at_ = 0;
  std::uint64_t finished_ = 0;
  Bytes outgoing_;
};

}  // namespace warpkit::detail
