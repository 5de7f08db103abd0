// The network between the threads of one process.
#pragma once

#include <atomic>
#include <cstdint>

#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/packet_queue.hpp>
#include <warpkit/transport/threads/tally_board.hpp>
#include <warpkit/transport/threads/thread_pool.hpp>

namespace warpkit::detail {

/// What the threads of a process share, whether or not there are other ranks.
struct ThreadGroup {
  explicit ThreadGroup(std::uint32_t threads)
      : inboxes(threads, [&](std::size_t /*thread*/) { return PacketQueue(threads - 1, meter); }),
        board(threads) {}

  /// One thread's part of `Network::drive`.
  void step_until_done(const auto& step, bool crowded) {
    Backoff backoff(crowded);
    // Relaxed, here and below: the flag carries no data, and joining the threads orders the rest.
    while (!failed.load(std::memory_order_relaxed)) {
      switch (step()) {
        case Step::busy:
          backoff.reset();
          break;
        case Step::idle:
          backoff.wait();
          break;
        case Step::done:
          return;
        case Step::failed:
          return failed.store(true, std::memory_order_relaxed);
      }
    }
  }

  BufferMeter meter;
  Vector<PacketQueue> inboxes;  ///< for what the threads send to each other, by receiving thread
  TallyBoard board;
  std::atomic<bool> failed{false};
};

/// A thread's link to the others of its process.
class alignas(unshared) ThreadLink : public Link {
 public:
  ThreadLink(std::uint32_t thread, ThreadGroup& group)
      : thread_(thread), group_(&group), inbox_(&group.inboxes[thread]), sent_(group.meter) {}

  bool send(Packet& packet) override {
    return group_->inboxes[packet.envelope.to].push(packet, sent_);
  }
  Packet* receive() override { return inbox_->next(); }
  void reduce(const Tally& tally) override { group_->board.post(thread_, ++round_, tally); }
  const Tally* reduced() override { return reader_.collect(group_->board, round_); }

  [[nodiscard]] std::size_t process_buffer_bytes() const final { return group_->meter.bytes(); }
  void limit_spare(std::size_t bytes) final { group_->meter.limit_spare(bytes); }
  double now() final { return steady_seconds(); }

  /// After it has sat out some rounds.
  void catch_up(const ThreadLink& with) { round_ = with.round_; }

 protected:
  std::uint32_t thread_;
  ThreadGroup* group_;
  PacketQueue* inbox_;
  BufferMeter::Writer sent_;
  std::uint64_t round_ = 0;
  TallyBoard::Reader reader_;
};

class alignas(unshared) ThreadNetwork final : public Network {
 public:
  [[gnu::cold]] ThreadNetwork(std::uint32_t threads, std::uint32_t cores)
      : Network({.workers = threads, .threads = threads, .cores = cores}),
        group_(threads),
        links_(threads,
               [&](std::size_t at) { return ThreadLink(static_cast<WorkerId>(at), group_); }) {}

  Link& link(WorkerId local_worker) override { return links_[local_worker]; }

  void set_active(std::uint32_t count) override {
    group_.board.set_active(active_ = count);
    for (ThreadLink& link : links_) link.catch_up(links_[0]);
  }

  void drive(const Stepper& step) override {
    const bool crowded = active_ > layout_.cores;
    pool_.reserve(active_);
    pool_.run(active_, crowded, [&](WorkerId worker) {
      group_.step_until_done([&] { return step(worker); }, crowded);
    });
  }

 private:
  ThreadGroup group_;
  Vector<ThreadLink> links_;
  ThreadPool pool_;
};

}  // namespace warpkit::detail
