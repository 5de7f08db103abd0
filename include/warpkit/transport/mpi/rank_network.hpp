// The network of several ranks: queues among a rank's threads, and its gateway to all others.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/transport/mpi/communicator.hpp>
#include <warpkit/transport/mpi/funnel.hpp>
#include <warpkit/transport/mpi/gateway.hpp>
#include <warpkit/transport/threads/network.hpp>

namespace warpkit::detail {

class RankLink final : public InboxLink {
 public:
  RankLink(std::uint32_t thread, const Layout& layout, Inboxes& inboxes, Gateway& gateway,
           BufferMeter& meter)
      : InboxLink(thread, inboxes, meter),
        first_(layout.first()),
        from_ranks_(&gateway.inbound(thread)),
        gateway_(&gateway) {}

  bool send(Packet& packet) override {
    const std::uint32_t thread = packet.envelope.to - first_;
    return thread < inboxes_->size() ? (*inboxes_)[thread].push(packet, sent_)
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

  void reduce(const Tally& tally) override { gateway_->contribute(thread_, ++round_, tally); }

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
      : Network(layout),
        communicator_(std::move(communicator)),
        funnel_(communicator_),
        crowded_(crowded) {
    communicator_.together([this] {
      gateway_.emplace(communicator_, layout_, failed_, meter_);
      inboxes_.emplace(layout_.threads, meter_);
      faults_.resize(layout_.threads);
      for (std::uint32_t thread = 0; thread < layout_.threads; ++thread)
        links_.emplace_back(thread, layout_, *inboxes_, *gateway_, meter_);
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
    gateway_->set_active(active_ = count);
    for (RankLink& link : links_) link.catch_up(links_[0]);
  }

  /// A fault of the transport's own, which no step has seen, is thrown on every rank.
  void drive(const Stepper& step) override {
    communicator_.together([&] { pool_.reserve(active_); });
    gateway_->open();
    pool_.run(active_, crowded_, [&](std::uint32_t thread) { work(step, thread); });
    // What the last worker left in the outbound queue, when another held the lock, has still to go.
    if (!failed_) guarded(0, [this] { gateway_->pump(); });
    if (failed_) gateway_->sound_alarm();
    const bool whole = gateway_->close();
    communicator_.together([&] {
      for (const FirstFailure& fault : faults_) fault.rethrow();
      if (!whole && !failed_) throw std::bad_alloc();
    });
  }

 private:
  void work(const Stepper& step, std::uint32_t thread) {
    const auto step_and_pump = [&] {
      const Step outcome = step(layout_.first() + thread);
      if (outcome != Step::failed) links_[thread].end_step();
      return outcome;
    };
    guarded(thread, [&] { step_until_done(step_and_pump, failed_, crowded_); });
  }

  void guarded(std::uint32_t thread, const auto& action) {
    faults_[thread].attempt(action);
    // Relaxed: the end of the pool's run publishes the fault.
    if (faults_[thread].exception) failed_.store(true, std::memory_order_relaxed);
  }

  BufferMeter meter_;
  Communicator communicator_;
  Funnel funnel_;
  bool crowded_;
  std::atomic<bool> failed_{false};
  Vector<FirstFailure> faults_;  ///< by thread
  std::optional<Inboxes> inboxes_;
  Vector<RankLink> links_;
  std::optional<Gateway> gateway_;
  ThreadPool pool_;
};

}  // namespace warpkit::detail
