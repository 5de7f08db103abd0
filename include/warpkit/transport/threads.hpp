// Workers as the threads of one process.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <vector>

#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/backoff.hpp>
#include <warpkit/transport/threads/cores.hpp>
#include <warpkit/transport/threads/crew.hpp>
#include <warpkit/transport/threads/inbox.hpp>
#include <warpkit/transport/threads/tally_board.hpp>

namespace warpkit {
namespace detail {

inline double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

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

class alignas(unshared) ThreadLink final : public Link {
 public:
  ThreadLink(WorkerId self, std::uint32_t workers, TallyBoard& board)
      : self_(self), inbox_(workers - 1), outgoing_(workers), board_(&board) {}

  /// A worker has no ring to itself, so the workers above it move down by one.
  void connect_to(ThreadLink& peer) {
    outgoing_[peer.self_] = &peer.inbox_.ring(self_ < peer.self_ ? self_ : self_ - 1);
  }

  bool send(Packet& packet) override { return outgoing_[packet.envelope.to]->push(packet); }
  Packet* receive() override { return inbox_.next(); }
  void reduce(const Tally& tally) override { board_->post(self_, ++round_, tally); }
  const Tally* reduced() override { return reader_.collect(*board_, round_); }
  double now() override { return steady_seconds(); }

  /// After it has sat out some rounds.
  void catch_up(const ThreadLink& with) { round_ = with.round_; }

 private:
  WorkerId self_;
  Inbox inbox_;
  std::vector<PacketRing*> outgoing_;
  TallyBoard* board_;
  TallyBoard::Reader reader_;
  std::uint64_t round_ = 0;
};

class alignas(unshared) ThreadNetwork final : public Network {
 public:
  [[gnu::cold]] ThreadNetwork(std::uint32_t threads, std::uint32_t cores)
      : layout_{.workers = threads, .threads = threads, .cores = cores}, board_(threads) {
    links_.reserve(threads);
    for (WorkerId worker = 0; worker < threads; ++worker) {
      links_.emplace_back(worker, threads, board_);
    }
    for (ThreadLink& from : links_) {
      for (ThreadLink& to : links_) {
        if (&from != &to) from.connect_to(to);
      }
    }
  }

  [[nodiscard]] const Layout& layout() const override { return layout_; }
  Link& link(WorkerId local_worker) override { return links_[local_worker]; }

  void employ(std::uint32_t count) override {
    board_.employ(employed_ = count);
    for (ThreadLink& link : links_) link.catch_up(links_[0]);
  }

  void drive(const Stepper& step) override {
    const bool crowded = employed_ > layout_.cores;
    crew_.hire(employed_);
    crew_.run(employed_, crowded, [&](WorkerId worker) {
      step_until_done([&] { return step(worker); }, failed_, crowded);
    });
  }

 private:
  Layout layout_;
  TallyBoard board_;
  std::vector<ThreadLink> links_;
  std::atomic<bool> failed_{false};
  std::uint32_t employed_ = layout_.threads;
  Crew crew_;
};

}  // namespace detail

namespace transport {

/// The default transport: one worker on each thread of this process.
struct Threads {
  /// With 0, one thread for each core that the affinity mask and the CPU quota allow.
  [[nodiscard, gnu::cold]] std::unique_ptr<detail::Network> connect(unsigned threads) const {
    const std::uint32_t cores = detail::available_cores();
    detail::check_thread_count(threads, cores);
    return std::make_unique<detail::ThreadNetwork>(threads == 0 ? cores : threads, cores);
  }
};

}  // namespace transport
}  // namespace warpkit
