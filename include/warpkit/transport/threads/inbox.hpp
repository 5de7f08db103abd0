// Everything that is on its way to one worker: a ring for each producer, swept in turn.
#pragma once

#include <cstdint>
#include <vector>

#include <warpkit/transport/threads/ring.hpp>

namespace warpkit::detail {

class Inbox {
 public:
  explicit Inbox(std::uint32_t producers) : rings_(producers) {}

  /// Producers keep this reference, so that they never touch the consumer's cursor.
  PacketRing& ring(std::uint32_t producer) { return rings_[producer]; }

  /// The next packet, valid until the next call; null ends a sweep. A sweep takes at most one lap
  /// of each ring: that covers what had been sent when it began, and a fast producer cannot
  /// prolong it.
  Packet* next() {
    if (taken_ != 0) rings_[at_].pop();
    for (; at_ < rings_.size(); ++at_, taken_ = 0) {
      if (taken_ == PacketRing::capacity) continue;
      if (Packet* packet = rings_[at_].front()) {
        ++taken_;
        return packet;
      }
    }
    at_ = 0;
    return nullptr;
  }

  /// Whether the next call of `next` begins a sweep.
  [[nodiscard]] bool between_sweeps() const { return taken_ == 0; }

 private:
  std::vector<PacketRing> rings_;
  std::size_t at_ = 0;
  std::uint32_t taken_ = 0;  ///< from `rings_[at_]` in this sweep; the last is still on loan
};

}  // namespace warpkit::detail
