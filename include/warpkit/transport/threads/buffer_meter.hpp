// Counts the bytes of the packet buffers that one process's transport holds, in use or spare.
//
// The count belongs to the process, not to a worker: a packet that waits for a descheduled receiver
// must slow its senders down. Every access is relaxed and pairs with nothing, since the numbers
// only steer and guard no memory.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include <warpkit/base/cache.hpp>
#include <warpkit/transport/packet.hpp>

namespace warpkit::detail {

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

}  // namespace warpkit::detail
