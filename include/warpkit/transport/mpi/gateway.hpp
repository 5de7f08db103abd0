// A process's traffic with the other ranks. No core is set aside for it: whichever worker wins a
// try-lock makes the MPI calls for all, and a worker that loses leaves its packet in a queue.
//
// MPI buffers unreceived messages without bound, so a packet needs one of a fixed number of credits
// for its rank. The credit is owed back once the packet is in its worker's inbox, and rides on the
// next message in the other direction.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <utility>

#include <warpkit/base/error.hpp>
#include <warpkit/transport/mpi/rank_reduction.hpp>
#include <warpkit/transport/mpi/wire.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/network.hpp>
#include <warpkit/transport/threads/packet_queue.hpp>
#include <warpkit/transport/threads/tally_board.hpp>

namespace warpkit::detail {

/// Threads are numbered from 0 within the process.
class Gateway {
 public:
  static constexpr std::int32_t credits_per_thread = 32;

  /// Sets `group.failed` when another rank sounds the alarm.
  Gateway(const Communicator& communicator, const Layout& layout, ThreadGroup& group)
      : layout_(layout),
        group_(&group),
        ports_(layout.threads, [&](std::size_t /*thread*/) { return Port(group.meter); }),
        credits_(layout.ranks),
        wire_(communicator, layout.threads, group.meter),
        owed_(layout.ranks) {
    overflowing_.reserve(layout.threads);
    for (std::atomic<std::int32_t>& credit : credits_) credit = window_;
  }

  /// The packets of other ranks for `thread`. They have a queue of their own, so that this rank's
  /// threads cannot keep them out.
  PacketQueue& inbound(std::uint32_t thread) { return ports_[thread].inbound; }

  /// `meter` is the calling thread's.
  bool send(Packet& packet, BufferMeter::Writer& meter) {
    const std::uint32_t rank = rank_of(packet);
    if (!take_credit(rank)) return false;
    if (try_locked([&] { transmit(packet); }) || outbound_.push(packet, meter)) return true;
    credits_[rank].fetch_add(1, std::memory_order_relaxed);  // as in `take_credit`
    return false;
  }

  /// Call after posting a tally on the group's board.
  void try_advance_reduction() {
    try_locked([this] { advance_reduction(); });
  }

  [[nodiscard]] const Tally* result(std::uint64_t round) const {
    // Pairs with the release in `advance_reduction`.
    return result_round_.load(std::memory_order_acquire) == round ? &result_ : nullptr;
  }

  /// Moves everything that can move, unless another thread is doing so.
  void pump() {
    try_locked([this] {
      wire_.poll(std::bind_front(&Gateway::accept, this));
      while (Packet* packet = outbound_.next()) transmit(*packet);
      overflowing_.erase_if([this](Port* port) { return deliver_overflow(*port); });
      advance_reduction();
      for (; !creditors_.empty(); creditors_.pop_back()) {
        if (2 * owed_[creditors_.back()] >= window_) signal(creditors_.back(), Wire::Kind::credit);
      }
    });
  }

  /// Waits for the lock. A run that has failed may never release it, and needs the action no more.
  void exclusively(FunctionRef<void()> action) {
    FirstFailure failure;
    const auto guarded = [&] { failure.attempt(action); };
    wait_until(
        [&] { return try_locked(guarded) || group_->failed.load(std::memory_order_relaxed); });
    failure.rethrow();
  }

  // The calls below are made while no worker runs.

  void open() { wire_.listen(); }

  /// Tells the other ranks to stop, unless one of them has told everyone already.
  void sound_alarm() {
    for (std::uint32_t rank = 0; rank < layout_.ranks && !alarmed_; ++rank) {
      if (rank != layout_.rank) signal(rank, Wire::Kind::alarm);
    }
  }

  /// Collective. Returns false if a message was lost on the way.
  bool close() {
    const bool lost_before = wire_.garbled();
    wire_.drain(std::bind_front(&Gateway::accept, this));
    return wire_.garbled() == lost_before;
  }

 private:
  struct Port {
    explicit Port(BufferMeter& meter) : inbound(1, meter) {}

    PacketQueue inbound;  ///< its one producer is whoever holds the lock
    std::deque<std::pair<std::uint32_t, Packet>> overflow;  ///< by rank; credits bound its length
  };

  bool try_locked(const auto& action) {
    if (layout_.threads == 1) {
      action();
      return true;
    }
    // The acquire pairs with the previous holder's release. The relaxed look before it keeps the
    // losers from taking the line away from each other.
    if (locked_.load(std::memory_order_relaxed) ||
        locked_.exchange(true, std::memory_order_acquire))
      return false;
    // An exception ends the run, and leaves the lock held so that no worker sees half a change.
    action();
    locked_.store(false, std::memory_order_release);
    return true;
  }

  [[nodiscard]] std::uint32_t rank_of(const Packet& packet) const {
    return packet.envelope.to / layout_.threads;
  }

  /// Credits are only counted, and guard no memory: every access is relaxed.
  bool take_credit(std::uint32_t rank) {
    std::int32_t left = credits_[rank].load(std::memory_order_relaxed);
    while (left > 0 &&
           !credits_[rank].compare_exchange_weak(left, left - 1, std::memory_order_relaxed)) {
    }
    return left > 0;
  }

  /// What the gateway adds goes at the end, so that the packet's own bytes need not move.
  void transmit(Packet& packet) {
    put(packet.bytes, packet.envelope);
    dispatch(rank_of(packet), Wire::Kind::packet, packet.bytes);
    packet.clear();
  }

  void signal(std::uint32_t rank, Wire::Kind kind) {
    scratch_.clear();
    dispatch(rank, kind, scratch_);
  }

  void dispatch(std::uint32_t rank, Wire::Kind kind, Bytes& bytes) {
    put(bytes, std::exchange(owed_[rank], 0));
    wire_.send(rank, kind, bytes);
  }

  template <class T>
  static T take_last(Bytes& bytes) {
    ByteReader in(bytes.view());
    const std::size_t kept = in.take(bytes.size() - sizeof(T)).size();
    const T value = get<T>(in);
    bytes.clear();
    bytes.extend(kept);
    return value;
  }

  void accept(std::uint32_t rank, Wire::Kind kind, Bytes& bytes) {
    if (const auto repaid = take_last<std::int32_t>(bytes); repaid != 0) {
      credits_[rank].fetch_add(repaid, std::memory_order_relaxed);
    }
    if (kind == Wire::Kind::packet) {
      arrival_.envelope = take_last<Envelope>(bytes);
      arrival_.bytes.swap(bytes);
      deliver_arrival(rank);
    } else if (kind == Wire::Kind::tally) {
      reduction_.accept(rank, bytes.view());
    } else if (kind == Wire::Kind::alarm) {
      alarmed_ = true;
      group_->failed.store(true, std::memory_order_relaxed);  // carries no data
    }
  }

  /// Never lets a packet pass older ones, which steady traffic could otherwise starve.
  void deliver_arrival(std::uint32_t rank) {
    Port& port = ports_[arrival_.envelope.to - layout_.first()];
    if (port.overflow.empty() && port.inbound.push(arrival_, meter_)) return owe(rank);
    port.overflow.emplace_back(rank, std::exchange(arrival_, {}));
    meter_.change(port.overflow.back().second.buffer_bytes(), 0);
    if (port.overflow.size() == 1) overflowing_.push_back(&port);
  }

  void owe(std::uint32_t rank) {
    if (2 * ++owed_[rank] == window_) creditors_.push_back(rank);
  }

  /// Returns whether none is left.
  bool deliver_overflow(Port& port) {
    for (; !port.overflow.empty(); port.overflow.pop_front()) {
      auto& [rank, packet] = port.overflow.front();
      const std::size_t bytes = packet.buffer_bytes();
      if (!port.inbound.push(packet, meter_)) return false;
      meter_.change(0, bytes);
      owe(rank);
    }
    return true;
  }

  void advance_reduction() {
    Tally* tally = reader_.collect(group_->board, reduction_.finished() + 1);
    const auto send = [this](std::uint32_t rank, Bytes& bytes) {
      dispatch(rank, Wire::Kind::tally, bytes);
    };
    if (tally == nullptr || !reduction_.advance(*tally, send)) return;
    // Every worker has contributed to this round, so none still reads the result of the last.
    result_ = *tally;
    // Pairs with the acquire in `result`.
    result_round_.store(reduction_.finished(), std::memory_order_release);
  }

  Layout layout_;
  std::int32_t window_ = credits_per_thread * static_cast<std::int32_t>(layout_.threads);
  ThreadGroup* group_;
  Vector<Port> ports_;                         ///< by thread
  Vector<std::atomic<std::int32_t>> credits_;  ///< by rank
  /// Its consumer is whoever holds the lock.
  PacketQueue outbound_{layout_.threads, group_->meter};

  alignas(unshared) std::atomic<std::uint64_t> result_round_{0};
  Tally result_;

  alignas(unshared) std::atomic<bool> locked_{false};  ///< guards all below
  alignas(unshared) Wire wire_;
  RankReduction reduction_{layout_.rank, layout_.ranks};
  TallyBoard::Reader reader_;
  Vector<std::int32_t> owed_;        ///< credits, by rank
  Vector<std::uint32_t> creditors_;  ///< ranks that may be owed too much to wait for a ride
  Vector<Port*> overflowing_;
  BufferMeter::Writer meter_{group_->meter};
  Packet arrival_;
  Bytes scratch_;
  bool alarmed_ = false;
};

}  // namespace warpkit::detail
