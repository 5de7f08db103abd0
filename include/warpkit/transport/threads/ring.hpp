// A queue of packets from one thread to one other.
//
// Each slot carries its own sequence number, so an empty poll reads one line that is already in the
// consumer's cache. The consumer reads a packet where it lies and writes only its count of released
// slots, which the producer looks at about once a lap.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include <warpkit/transport/packet.hpp>
#include <warpkit/transport/threads/unshared.hpp>

namespace warpkit::detail {

/// Gives up a buffer that one rare packet has inflated; no memory budget sees a transport's
/// buffers.
inline void shed_excess(Bytes& bytes) {
  constexpr std::size_t most_kept = std::size_t{1} << 18U;
  if (bytes.capacity() > most_kept) [[unlikely]]
    bytes = Bytes();
}

class PacketRing {
 public:
  static constexpr std::uint32_t capacity = 16;

  /// Producer. Whether `push` would fail.
  [[nodiscard]] bool full() {
    if (pushed_ - seen_released_ < capacity) return false;
    // Pairs with the release in `pop`: the consumer has finished with these slots.
    seen_released_ = released_.load(std::memory_order_acquire);
    return pushed_ - seen_released_ == capacity;
  }

  /// Producer. Trades the packet's contents for a used buffer, unless the ring is full.
  bool push(Packet& packet) {
    if (full()) return false;
    Slot& slot = slots_[pushed_ % capacity];
    slot.packet.envelope = packet.envelope;
    slot.packet.bytes.swap(packet.bytes);
    if (!packet.parcels.empty()) slot.packet.parcels.swap(packet.parcels);
    // Pairs with the acquire in `front`: publishes the packet.
    slot.sequence.store(++pushed_, std::memory_order_release);
    packet.clear();
    return true;
  }

  /// Consumer. The oldest packet, or null.
  Packet* front() {
    Slot& slot = slots_[popped_ % capacity];
    // Pairs with the release in `push`.
    if (slot.sequence.load(std::memory_order_acquire) != popped_ + 1) return nullptr;
    prefetch(slot.packet);
    return &slot.packet;
  }

  /// Consumer. Hands the slot of `front()` back.
  void pop() {
    Packet& packet = slots_[popped_ % capacity].packet;
    if (!packet.parcels.empty()) packet.parcels.clear();
    shed_excess(packet.bytes);
    // Pairs with the acquire in `full`.
    released_.store(++popped_, std::memory_order_release);
  }

 private:
  struct alignas(unshared) Slot {
    std::atomic<std::uint32_t> sequence{0};
    Packet packet;
  };

  /// Every line of an arriving packet is a miss; asked for together, they overlap.
  static void prefetch(Packet& packet) {
    constexpr std::size_t line = 64;
    const std::size_t size = std::min(packet.bytes.size(), 32 * line);
    __builtin_prefetch(&packet.parcels);
    for (std::size_t at = 0; at < size; at += line) __builtin_prefetch(packet.bytes.data() + at);
  }

  std::array<Slot, capacity> slots_;
  alignas(unshared) std::uint32_t pushed_ = 0;
  std::uint32_t seen_released_ = 0;
  alignas(unshared) std::uint32_t popped_ = 0;
  alignas(unshared) std::atomic<std::uint32_t> released_{0};
};

}  // namespace warpkit::detail
