// The network of several ranks: queues among a rank's threads, and its gateway to all others.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/mpi/gateway.hpp>
#include <warpkit/transport/threads/network.hpp>

namespace warpkit::detail {

/// Adds the other ranks to a thread's link.
class RankLink final : public ThreadLink {
 public:
  RankLink(std::uint32_t thread, const Layout& layout, ThreadGroup& group, Gateway& gateway)
      : ThreadLink(thread, group),
        first_(layout.first()),
        from_ranks_(&gateway.inbound(thread)),
        gateway_(&gateway) {}

  bool send(Packet& packet) override {
    const std::uint32_t thread = packet.envelope.to - first_;
    return thread < group_->inboxes.size() ? group_->inboxes[thread].push(packet, sent_)
                                           : gateway_->send(packet, sent_);
  }

  /// Sweeps the packets of this rank's threads, and then those of other ranks.
  Packet* receive() override {
    if (!from_ranks_->in_sweep()) {
      if (!inbox_->in_sweep()) pump();
      if (Packet* packet = inbox_->next()) return packet;
    }
    return from_ranks_->next();
  }

  void reduce(const Tally& tally) override {
    ThreadLink::reduce(tally);
    gateway_->try_advance_reduction();
  }

  const Tally* reduced() override {
    if (gateway_->result(round_) == nullptr) pump();
    return gateway_->result(round_);
  }

  void exclusively(FunctionRef<void()> action) override { gateway_->exclusively(action); }

  /// Keeps the network moving after a step that made none of the calls that do so.
  void end_step() {
    if (!std::exchange(pumped_, false)) gateway_->pump();
  }

 private:
  void pump() {
    gateway_->pump();
    pumped_ = true;
  }

  WorkerId first_;
  PacketQueue* from_ranks_;
  Gateway* gateway_;
  bool pumped_ = false;
};

class RankNetwork final : public Network {
 public:
  /// Collective.
  RankNetwork(Communicator communicator, const Layout& layout, bool crowded)
      : Network(layout), communicator_(std::move(communicator)), crowded_(crowded) {
    communicator_.together([this] {
      group_.emplace(layout_.threads);
      gateway_.emplace(communicator_, layout_, *group_);
      faults_.resize(layout_.threads);
      for (std::uint32_t thread = 0; thread < layout_.threads; ++thread)
        links_.emplace_back(thread, layout_, *group_, *gateway_);
    });
  }

  Link& link(WorkerId local_worker) override { return links_[local_worker - layout_.first()]; }
  Vector<Bytes> exchange(const Bytes& mine) override { return communicator_.exchange(mine); }
  Bytes broadcast(Bytes mine) override { return communicator_.broadcast(std::move(mine)); }

  Vector<std::int64_t> greatest(Vector<std::int64_t> mine) override {
    return communicator_.combine(std::move(mine), MPI_MAX);
  }

  Bytes funnel(Bytes mine, Merge merge) override { return funnel_.run(std::move(mine), merge); }

  void set_active(std::uint32_t count) override {
    group_->board.set_active(active_ = count);
    for (RankLink& link : links_) link.catch_up(links_[0]);
  }

  /// A fault of the transport's own, which no step has seen, is thrown on every rank.
  void drive(const Stepper& step) override {
    communicator_.together([&] { pool_.reserve(active_); });
    gateway_->open();
    pool_.run(active_, crowded_, [&](std::uint32_t thread) { work(step, thread); });
    // What the last worker left in the outbound queue, when another held the lock, has still to go.
    if (!group_->failed) guarded(0, [this] { gateway_->pump(); });
    if (group_->failed) gateway_->sound_alarm();
    const bool whole = gateway_->close();
    communicator_.together([&] {
      for (const FirstFailure& fault : faults_) fault.rethrow();
      if (!whole && !group_->failed) throw std::bad_alloc();
    });
  }

 private:
  void work(const Stepper& step, std::uint32_t thread) {
    const auto step_and_pump = [&] {
      const Step outcome = step(layout_.first() + thread);
      if (outcome != Step::failed) links_[thread].end_step();
      return outcome;
    };
    guarded(thread, [&] { group_->step_until_done(step_and_pump, crowded_); });
  }

  void guarded(std::uint32_t thread, const auto& action) {
    faults_[thread].attempt(action);
    // Relaxed: the end of the pool's run publishes the fault.
    if (faults_[thread].exception) group_->failed.store(true, std::memory_order_relaxed);
  }

  Communicator communicator_;
  Funnel funnel_{communicator_};
  bool crowded_;
  Vector<FirstFailure> faults_;  ///< by thread
  std::optional<ThreadGroup> group_;
  Vector<RankLink> links_;
  std::optional<Gateway> gateway_;
  ThreadPool pool_;
};

}  // namespace warpkit::detail
