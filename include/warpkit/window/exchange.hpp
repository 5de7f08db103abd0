// Carries the events of a window to other processes, and finds out when all have arrived.
//
// On a few processes, the reduction that ends the window counts the packets sent to each, and each
// then waits for its own. On many, or where packets are relayed, it only sums the packets sent less
// those received, and is repeated until that is 0.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include <warpkit/kernel/event_router.hpp>
#include <warpkit/window/executor.hpp>

namespace warpkit::detail {

template <class Event>
class Exchange {
 public:
  using Counts = std::array<std::atomic<std::int64_t>, 2>;

  /// The threads of a process share `received`.
  Exchange(Kernel& kernel, Link& link, WindowExecutor<Event>& executor, Counts& received)
      : kernel_(&kernel),
        link_(&link),
        executor_(&executor),
        received_(&received),
        sent_(can_count() ? processes_ : 0) {}

  /// Begins the next exchange. What the LPs' `start` sent may be for any worker.
  void begin(bool of_start) {
    is_needed_ = processes_ > 1 || of_start;
    is_counted_ = can_count() && !of_start;
    colour_ ^= 1U;
    earliest_ = last_key;
    std::fill(sent_.begin(), sent_.end(), 0);
  }

  [[nodiscard]] bool is_needed() const { return is_needed_; }

  /// Of the events that this worker has sent in this exchange.
  [[nodiscard]] const Key& earliest() const { return earliest_; }

  /// Sends the packets that are full, or `all`.
  void send(bool all) {
    for (auto& event : executor_->departing) {
      event.identity = 0;
      router_->relay(event);
    }
    executor_->departing.clear();
    earliest_ = std::min(earliest_, router_->outbox.earliest());
    router_->outbox.flush({0, 0, all}, [&](Packet& packet) {
      packet.envelope.colour = is_counted_ ? colour_ : uncounted;
      const WorkerId to = packet.envelope.to;
      const std::size_t bytes = packet.bytes.size();
      if (!link_->send(packet)) return false;
      ++(is_counted_ ? sent_[to / kernel_->setting.layout.threads] : balance_);
      ++kernel_->counters.messages;
      kernel_->counters.bytes += bytes;
      return true;
    });
  }

  void receive() {
    while (Packet* packet = link_->receive()) {
      const std::uint32_t colour = packet->envelope.colour;
      PacketReader in(*packet, kernel_->setting.layout.is_local(packet->envelope.from));
      while (!in.bytes.empty()) executor_->accept(router_->decode(in));
      if (colour == uncounted) {
        --balance_;
      } else {
        // Relaxed: each thread keeps what it receives, and a barrier follows before others read it.
        (*received_)[colour].fetch_add(1, std::memory_order_relaxed);
      }
    }
  }

  /// Writes this worker's counts for the reduction. False if packets have yet to leave first.
  bool count(std::vector<std::int64_t>& sums) {
    if (!is_counted_) receive();
    send(true);
    const auto unsent = static_cast<std::int64_t>(router_->outbox.size());
    if (!is_counted_) {
      sums.assign(1, balance_ + unsent);
      return true;
    }
    if (unsent > 0) receive();
    sums = sent_;
    return unsent == 0;
  }

  /// Keeps packets moving while the reduction is open. One that is received after it was summed
  /// could be relayed unnoticed, so those wait.
  void poll() { is_counted_ ? receive() : send(true); }

  /// Takes the reduction's result. False if it has to be repeated.
  bool conclude(const std::vector<std::int64_t>& sums) {
    if (!is_counted_) return sums[0] == 0;
    expected_[colour_] += sums[kernel_->setting.worker / kernel_->setting.layout.threads];
    return true;
  }

  /// After `conclude`: whether this process has all its packets. Another process can be one
  /// exchange ahead, but not two.
  bool is_complete() {
    const auto has_all = [&] {
      return (*received_)[colour_].load(std::memory_order_relaxed) == expected_[colour_];
    };
    return has_all() || (receive(), has_all());
  }

 private:
  static constexpr std::uint32_t uncounted = 2;

  [[nodiscard]] bool can_count() const {
    return !is_wide(kernel_->setting.layout) && !kernel_->setting.options.batching.mesh;
  }

  Kernel* kernel_;
  EventRouter<Event>* router_ = &static_cast<EventRouter<Event>&>(kernel_->router());
  Link* link_;
  WindowExecutor<Event>* executor_;
  Counts* received_;
  std::uint32_t processes_ = kernel_->setting.layout.workers / kernel_->setting.layout.threads;
  bool is_needed_ = false;
  bool is_counted_ = false;
  std::uint32_t colour_ = 0;
  Key earliest_ = last_key;
  std::vector<std::int64_t> sent_;  ///< by process
  std::array<std::int64_t, 2> expected_{};
  std::int64_t balance_ = 0;
};

}  // namespace warpkit::detail
