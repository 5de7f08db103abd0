// Carries packets between the threads of a process, and counts the memory that they take.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <utility>

#include <warpkit/base/cache.hpp>
#include <warpkit/transport/packet.hpp>

namespace warpkit::detail {

/// Counts the bytes of the packet buffers that one process's transport holds, in use or spare.
///
/// The count belongs to the process, not to a worker: a packet that waits for a descheduled
/// receiver must slow its senders down. Every access is relaxed and pairs with nothing, since the
/// numbers only steer and guard no memory.
class alignas(unshared) BufferMeter {
 public:
  /// One thread's changes to the count. Small ones wait, so that the shared line is seldom written.
  class Writer {
   public:
    explicit Writer(BufferMeter& meter) : meter_(&meter) {}

    [[nodiscard]] std::size_t spare_limit() const { return meter_->spare_limit(); }

    void change(std::size_t added, std::size_t removed) {
      if (added == removed) return;
      unpublished_ += static_cast<std::int64_t>(added) - static_cast<std::int64_t>(removed);
      const std::size_t grain = std::min(spare_limit() / 16, largest_grain);
      if (static_cast<std::size_t>(std::abs(unpublished_)) > grain)
        meter_->bytes_.fetch_add(std::exchange(unpublished_, 0), std::memory_order_relaxed);
    }

   private:
    static constexpr std::size_t largest_grain = 32768;

    BufferMeter* meter_;
    std::int64_t unpublished_ = 0;
  };

  /// The count can be negative for a while, if a removal is published before the addition.
  [[nodiscard]] std::size_t bytes() const {
    return static_cast<std::size_t>(
        std::max<std::int64_t>(0, bytes_.load(std::memory_order_relaxed)));
  }

  /// The bytes that one queue may keep for reuse.
  [[nodiscard]] std::size_t spare_limit() const {
    return spare_limit_.load(std::memory_order_relaxed);
  }

  void limit_spare(std::size_t bytes) {
    spare_limit_.store(std::min(bytes, most_spare_bytes), std::memory_order_relaxed);
  }

 private:
  std::atomic<std::int64_t> bytes_{0};
  std::atomic<std::size_t> spare_limit_{most_spare_bytes};
};

/// A bounded queue of packets from any number of threads to one. No call waits for another thread.
///
/// A producer reserves the next position, fills its slot, and publishes the slot's sequence number.
/// The consumer reads in sweeps. A sweep covers the positions reserved before it began, and skips
/// those not yet filled: their `push` has not returned, while that of a later one may have. A
/// producer fills one position before it reserves another, so its own packets stay in order.
///
/// A single producer leaves no gaps, so the consumer then never reads the count of reservations,
/// and a packet's slot is the only line that the two share. The consumer reads a packet where it
/// lies, and writes only its count of released slots, which producers look at about once a lap.
class alignas(unshared) PacketQueue {
 public:
  static constexpr std::uint32_t slots_per_producer = 16;
  static constexpr std::uint32_t most_slots = 256;

  PacketQueue(std::uint32_t producers, BufferMeter& meter)
      : slots_(std::bit_ceil(
            std::clamp(slots_per_producer * producers, slots_per_producer, most_slots))),
        mask_(slots_.size() - 1),
        many_producers_(producers > 1),
        consumer_meter_(meter) {}

  /// Producer. Trades the packet's contents for a used buffer, unless the queue is full.
  bool push(Packet& packet, BufferMeter::Writer& meter) {
    const std::optional<std::uint64_t> position = reserve();
    if (position) fill(*position, packet, meter);
    return position.has_value();
  }

  /// The first half of `push`. Nothing if the queue is full.
  std::optional<std::uint64_t> reserve() {
    // Relaxed: only a guess, which the exchange below checks.
    std::uint64_t position = reserved_.load(std::memory_order_relaxed);
    while (is_free(position)) {
      if (!many_producers_) {
        reserved_.store(position + 1, std::memory_order_relaxed);  // no other thread reads it
        return position;
      }
      // Pairs with the acquire in `begin_sweep`: a sweep that covers this position sees this
      // producer's earlier ones filled.
      if (reserved_.compare_exchange_weak(position, position + 1, std::memory_order_release,
                                          std::memory_order_relaxed))
        return position;
    }
    return std::nullopt;
  }

  /// The second half of `push`.
  void fill(std::uint64_t position, Packet& packet, BufferMeter::Writer& meter) {
    const std::size_t given = packet.buffer_bytes();
    Slot& slot = slots_[position & mask_];
    slot.packet.envelope = packet.envelope;
    slot.packet.bytes.swap(packet.bytes);
    if (!packet.parcels.empty()) slot.packet.parcels.swap(packet.parcels);
    // Pairs with the acquire in `next`: publishes the packet.
    slot.sequence.store(position + 1, std::memory_order_release);
    packet.clear();
    meter.change(given, packet.buffer_bytes());
  }

  /// Consumer. The next packet, valid until the next call; null ends a sweep. A sweep returns all
  /// that had been pushed when it began. It takes at most one lap, so no producer can prolong it.
  Packet* next() {
    if (in_sweep_) {
      release();
    } else {
      begin_sweep();
    }
    for (; at_ < end_; ++at_) {
      if (read_[at_ & mask_]) continue;
      Slot& slot = slots_[at_ & mask_];
      // Pairs with the release in `fill`.
      if (slot.sequence.load(std::memory_order_acquire) == at_ + 1) {
        prefetch_lines(slot.packet.bytes.data(), std::min(slot.packet.bytes.size(), prefetched));
        in_sweep_ = true;
        returned_bytes_ = slot.packet.buffer_bytes();
        return &slot.packet;
      }
      if (!many_producers_) break;
    }
    in_sweep_ = false;
    return nullptr;
  }

  /// Consumer. Whether the last call of `next` returned a packet.
  [[nodiscard]] bool in_sweep() const { return in_sweep_; }

 private:
  static constexpr std::size_t prefetched = 32 * cache_line;  ///< of an arriving packet

  struct alignas(unshared) Slot {
    std::atomic<std::uint64_t> sequence{0};
    Packet packet;
  };

  /// Whether the consumer has finished with the packet one lap before `position`.
  bool is_free(std::uint64_t position) {
    // Pairs with the release below, by which another producer passes on what it has acquired. An
    // older count may overwrite a newer one, which only costs another look.
    if (position <= seen_released_.load(std::memory_order_acquire) + mask_) return true;
    // Pairs with the release in `release`.
    const std::uint64_t released = released_.load(std::memory_order_acquire);
    if (position > released + mask_) return false;
    seen_released_.store(released, std::memory_order_release);
    return true;
  }

  void begin_sweep() {
    at_ = oldest_;
    // Pairs with the release in `reserve`.
    end_ = many_producers_ ? reserved_.load(std::memory_order_acquire) : oldest_ + mask_ + 1;
  }

  /// Ends the use of the packet at `at_`. Slots go back to the producers in order, so those after
  /// a gap wait for it.
  void release() {
    Packet& packet = slots_[at_ & mask_].packet;
    if (!packet.parcels.empty()) packet.parcels.clear();
    if (packet.buffer_bytes() * (mask_ + 1) > consumer_meter_.spare_limit()) [[unlikely]]
      packet = Packet();
    consumer_meter_.change(packet.buffer_bytes(), returned_bytes_);
    read_[at_ & mask_] = true;
    for (; read_[oldest_ & mask_]; ++oldest_) read_[oldest_ & mask_] = false;
    at_ = std::max(at_ + 1, oldest_);
    // Pairs with the acquire in `is_free`.
    released_.store(oldest_, std::memory_order_release);
  }

  Vector<Slot> slots_;
  std::uint64_t mask_;
  bool many_producers_;

  // The producers'.
  alignas(unshared) std::atomic<std::uint64_t> reserved_{0};
  std::atomic<std::uint64_t> seen_released_{0};

  // The consumer's.
  alignas(unshared) std::uint64_t oldest_ = 0;  ///< the first position not yet read
  std::uint64_t at_ = 0;
  std::uint64_t end_ = 0;  ///< of this sweep
  bool in_sweep_ = false;
  std::size_t returned_bytes_ = 0;  ///< of the packet at `at_`, whose reader may swap its buffers
  std::bitset<most_slots> read_;    ///< by slot: read, but after a gap
  BufferMeter::Writer consumer_meter_;

  alignas(unshared) std::atomic<std::uint64_t> released_{0};
};

}  // namespace warpkit::detail
