// The network between the threads of one process.
#pragma once

#include <atomic>
#include <cstdint>

#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/backoff.hpp>
#include <warpkit/transport/threads/packet_queue.hpp>
#include <warpkit/transport/threads/tally_board.hpp>
#include <warpkit/transport/threads/thread_pool.hpp>

namespace warpkit::detail {

/// One thread's part of `Network::drive`.
template <class TakeStep>
void step_until_done(const TakeStep& step, std::atomic<bool>& failed, bool crowded) {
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
      case Step::failed:
        failed.store(true, std::memory_order_relaxed);
        return;
      case Step::done:
        return;
    }
  }
}

/// The queues into which the threads of a process send to each other, by receiving thread.
struct Inboxes : Vector<PacketQueue> {
  Inboxes(std::uint32_t threads, BufferMeter& meter)
      : Vector(threads, [&](std::size_t /*thread*/) { return PacketQueue(threads - 1, meter); }) {}
};

/// What the link of a thread has, whether or not there are other ranks.
class alignas(unshared) InboxLink : public Link {
 public:
  InboxLink(std::uint32_t thread, Inboxes& inboxes, BufferMeter& meter)
      : thread_(thread),
        inboxes_(&inboxes),
        inbox_(&inboxes[thread]),
        meter_(&meter),
        sent_(meter) {}

  [[nodiscard]] std::size_t process_buffer_bytes() const final { return meter_->bytes(); }
  void limit_spare(std::size_t bytes) final { meter_->limit_spare(bytes); }
  double now() final { return steady_seconds(); }

  /// After it has sat out some rounds.
  void catch_up(const InboxLink& with) { round_ = with.round_; }

 protected:
  std::uint32_t thread_;
  Inboxes* inboxes_;
  PacketQueue* inbox_;
  BufferMeter* meter_;
  BufferMeter::Writer sent_;
  std::uint64_t round_ = 0;
};

class ThreadLink final : public InboxLink {
 public:
  ThreadLink(std::uint32_t thread, Inboxes& inboxes, TallyBoard& board, BufferMeter& meter)
      : InboxLink(thread, inboxes, meter), board_(&board) {}

  bool send(Packet& packet) override { return (*inboxes_)[packet.envelope.to].push(packet, sent_); }
  Packet* receive() override { return inbox_->next(); }
  void reduce(const Tally& tally) override { board_->post(thread_, ++round_, tally); }
  const Tally* reduced() override { return reader_.collect(*board_, round_); }

 private:
  TallyBoard* board_;
  TallyBoard::Reader reader_;
};

class alignas(unshared) ThreadNetwork final : public Network {
 public:
  [[gnu::cold]] ThreadNetwork(std::uint32_t threads, std::uint32_t cores)
      : Network({.workers = threads, .threads = threads, .cores = cores}),
        inboxes_(threads, meter_),
        board_(threads),
        links_(threads, [&](std::size_t worker) {
          return ThreadLink(static_cast<WorkerId>(worker), inboxes_, board_, meter_);
        }) {}

  Link& link(WorkerId local_worker) override { return links_[local_worker]; }

  void set_active(std::uint32_t count) override {
    board_.set_active(active_ = count);
    for (ThreadLink& link : links_) link.catch_up(links_[0]);
  }

  void drive(const Stepper& step) override {
    const bool crowded = active_ > layout_.cores;
    pool_.reserve(active_);
    pool_.run(active_, crowded, [&](WorkerId worker) {
      step_until_done([&] { return step(worker); }, failed_, crowded);
    });
  }

 private:
  BufferMeter meter_;
  Inboxes inboxes_;
  TallyBoard board_;
  Vector<ThreadLink> links_;
  std::atomic<bool> failed_{false};
  ThreadPool pool_;
};

}  // namespace warpkit::detail
