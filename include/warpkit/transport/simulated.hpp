// A machine of any size, on one core. Each worker has a virtual clock that a cost model advances,
// and the one whose clock is earliest takes the next step. A seed fixes the whole schedule, so a
// protocol fault can be replayed; and the clock at the end predicts the run time.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <queue>
#include <utility>
#include <vector>

#include <warpkit/random/random.hpp>
#include <warpkit/transport/costs.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/tally_board.hpp>

namespace warpkit::transport {

/// The transport that simulates a machine of `workers` workers on the calling thread. It ignores
/// Options::threads.
struct Simulated {
  std::uint32_t workers = 4;
  std::uint32_t threads = 1;  ///< workers in each simulated process; they exchange packets at once
  std::uint64_t seed = 1;
  Costs costs{};
  /// Adds long random pauses and delays, and refuses packets at random, to provoke faults.
  bool hostile = false;
  /// How many times slower than the cost model each worker is; 1 for those not listed.
  std::vector<double> slowdown{};

  /// A Simulation's constructor calls it. Throws an Error unless `workers` is from 1 to 16384 and a
  /// multiple of `threads`, the costs are finite and not negative, and `costs.step` and the
  /// slowdowns are finite and above 0. It is a template so that only a program that simulates
  /// compiles the network.
  template <class = void>
  [[nodiscard, gnu::noinline]] std::unique_ptr<detail::Network> connect(unsigned /*threads*/) const;
};

}  // namespace warpkit::transport

namespace warpkit::detail {

template <class = void>
class SimulatedNetwork final : public Network {
 public:
  [[gnu::cold]] explicit SimulatedNetwork(transport::Simulated machine)
      : Network({.workers = machine.workers,
                 .threads = machine.threads,
                 .cores = machine.threads,
                 .simulated = true}),
        machine_(std::move(machine)) {
    check();
    buffer_bytes_.resize(machine_.workers / machine_.threads);
    machine_.slowdown.resize(machine_.workers, 1.0);
    nodes_ = {machine_.workers,
              [&](std::size_t at) { return Node(*this, static_cast<WorkerId>(at)); }};
  }

  Link& link(WorkerId worker) override { return nodes_[worker]; }

  void drive(const Stepper& step) override {
    double start = 0;
    for (const Node& node : nodes_) start = std::max(start, node.clock);
    agenda_ = {};
    for (Node& node : nodes_) {
      node.clock = start;
      node.wakes = asleep;
      node.done = false;
      node.waited = 0;
      if (node.self < active_) wake(node, start);
    }
    for (std::size_t running = active_; running > 0;) {
      if (agenda_.empty())
        throw_error("every simulated worker waits for another: a policy has deadlocked.");
      const auto [time, worker] = agenda_.top();
      agenda_.pop();
      Node& node = nodes_[worker];
      if (node.done || time != node.wakes) continue;
      node.begin_step(time);
      const Step outcome = step(worker);
      if (outcome == Step::failed) return;
      if (outcome == Step::done) --running;
      node.end_step(outcome);
    }
  }

  /// Visits the packets that are travelling, for a test with a view of the whole machine.
  void for_each_travelling(const std::function<void(const Packet&)>& visit) const {
    for (const Node& node : nodes_) {
      for (const Arrival& arrival : node.inbox) visit(arrival.packet);
    }
  }

 private:
  static constexpr double asleep = std::numeric_limits<double>::infinity();
  /// As on a real machine, senders wait for a receiver that is far behind.
  static constexpr std::size_t inbox_per_worker = 32;

  struct Arrival {
    double time;
    Packet packet;
    bool operator<(const Arrival& other) const { return time > other.time; }
  };

  struct Node final : Link {
    Node(SimulatedNetwork& owner, WorkerId worker)
        : network(&owner), costs(owner.machine_.costs), self(worker) {}

    bool send(Packet& packet) override {
      acted = true;
      Node& to = network->nodes_[packet.envelope.to];
      if (network->sometimes(0.1) || to.inbox.size() >= inbox_per_worker * network->nodes_.size())
        return false;
      double arrives = 0;  // within a process it can be received whatever the receiver's clock says
      if (handle(packet, packet.envelope.to)) {
        arrives =
            clock + network->latency() + costs.byte * static_cast<double>(packet.bytes.size());
      }
      to.inbox.push_back({arrives, std::exchange(packet, {})});
      to.process_bytes() += to.inbox.back().packet.buffer_bytes();
      std::push_heap(to.inbox.begin(), to.inbox.end());
      network->wake(to, std::max(arrives, clock));
      return true;
    }

    Packet* receive() override {
      if (inbox.empty() || inbox[0].time > clock) return nullptr;
      std::pop_heap(inbox.begin(), inbox.end());
      current = std::move(inbox.back().packet);
      inbox.pop_back();
      process_bytes() -= current.buffer_bytes();
      if (handle(current, current.envelope.from)) network->wake_process_of(*this);
      acted = true;
      return &current;
    }

    /// Charges for sending a packet, or for receiving it. Returns whether it is between processes.
    bool handle(const Packet& packet, WorkerId other) {
      const bool crosses = !network->layout_.same_process(self, other);
      spend((crosses ? costs.message : costs.handoff) +
            costs.pack * static_cast<double>(packet.bytes.size()));
      return crosses;
    }

    void reduce(const Tally& tally) override {
      acted = true;
      result = nullptr;
      spend(costs.tally * (1 + network->levels()));
      network->contribute(tally, clock);
    }

    const Tally* reduced() override {
      if (result == nullptr || result_at > clock) return nullptr;
      acted = acted || result_at > 0;
      result_at = 0;
      return result;
    }

    [[nodiscard]] std::size_t& process_bytes() const {
      return network->buffer_bytes_[self / network->machine_.threads];
    }
    [[nodiscard]] std::size_t process_buffer_bytes() const override { return process_bytes(); }

    double now() override { return clock + (charged != nullptr ? *charged * slowdown() : 0); }
    void watch(double* seconds) override { charged = seconds; }

    double charge(const Work& work) override {
      const auto real = [](std::uint64_t count) { return static_cast<double>(count); };
      spend(costs.event * real(work.executed + work.replayed) + costs.undo * real(work.undone) +
            costs.queue * real(work.executed) * static_cast<double>(std::bit_width(work.pending)) +
            costs.turn * real(work.multi_events > 0 ? work.multi_events : work.executed) +
            costs.log * real(work.logged) + costs.copy * real(work.copied_bytes) +
            2 * costs.pack * real(work.shared_bytes) +
            costs.barrier / 2 * real(work.line_transfers) + std::exchange(*charged, 0));
      worked = work.executed > 0;
      return std::exchange(waited, 0);
    }

    [[nodiscard]] double slowdown() const { return network->machine_.slowdown[self]; }
    void spend(double seconds) { clock += seconds * slowdown(); }

    void begin_step(double time) {
      waited += std::max(0.0, time - clock);
      began = clock = std::max(clock, time);
      wakes = asleep;
      acted = worked = false;
    }

    /// A worker that did nothing sleeps until something arrives for it.
    void end_step(Step outcome) {
      const double before = clock;
      spend(costs.step + (network->levels() > 0 ? costs.poll : 0));
      if (!worked) waited += clock - before;
      done = outcome == Step::done;
      if (network->sometimes(0.02)) clock += network->random_.exponential(30 * costs.latency);
      wakes = asleep;
      if (outcome == Step::busy || acted) return network->wake(*this, clock);
      for (const Arrival& arrival : inbox) {
        if (arrival.time > began) network->wake(*this, arrival.time);
      }
      if (result != nullptr && result_at > 0) network->wake(*this, result_at);
    }

    SimulatedNetwork* network;
    const transport::Costs& costs;
    WorkerId self;
    double clock = 0;
    double began = 0;  ///< the clock before this step; what arrives after it may not have been seen
    double wakes = asleep;
    bool done = false;
    bool acted = false;
    bool worked = false;  ///< this step has executed an event
    double waited = 0;
    double* charged = nullptr;
    Vector<Arrival> inbox;  ///< a heap
    Packet current;
    const Tally* result = nullptr;
    double result_at = 0;  ///< 0 once it has been read
  };

  [[gnu::cold]] void check() const {
    const transport::Costs& costs = machine_.costs;
    if (machine_.workers == 0 || machine_.workers > 16384 || machine_.threads == 0 ||
        machine_.workers % machine_.threads != 0) {
      throw_error("transport::Simulated has ", machine_.workers, " workers in processes of ",
                  machine_.threads, "; it needs 1 to 16384 workers, in whole processes.");
    }
    const auto usable = [](double value) { return value >= 0 && value < asleep; };
    bool is_usable = costs.step != 0;
    for (const auto& [name, cost] : cost_names) is_usable = is_usable && usable(costs.*cost);
    for (const double by : machine_.slowdown) is_usable = is_usable && by > 0 && usable(by);
    if (!is_usable) {
      throw_error(
          "transport::Simulated needs finite costs that are not negative, and a step and slowdowns "
          "above 0.");
    }
  }

  bool sometimes(double probability) { return machine_.hostile && random_.bernoulli(probability); }

  double latency() {
    const transport::Costs& costs = machine_.costs;
    return costs.latency * (1 + random_.exponential(1.0) * (sometimes(0.1) ? 50 : costs.jitter));
  }

  void wake(Node& node, double time) {
    time = std::max(time, node.clock);
    if (time >= node.wakes) return;
    node.wakes = time;
    agenda_.emplace(time, node.self);
  }

  /// Wakes the other workers of the node's process: they may be waiting for a packet that it has
  /// received.
  void wake_process_of(const Node& node) {
    const WorkerId first = node.self - node.self % machine_.threads;
    for (WorkerId other = first; other < std::min(first + machine_.threads, active_); ++other) {
      if (other != node.self) wake(nodes_[other], node.clock);
    }
  }

  [[nodiscard]] double levels() const {
    return static_cast<double>(std::bit_width(machine_.workers / machine_.threads - 1));
  }

  void contribute(const Tally& tally, double time) {
    if (contributions_++ == 0) partial_.reset();
    partial_.merge(tally);
    latest_ = std::max(latest_, time);
    if (contributions_ < active_) return;
    contributions_ = 0;
    result_ = partial_;  // all have contributed again, so none reads the last one
    const transport::Costs& costs = machine_.costs;
    const auto bytes =
        static_cast<double>(sizeof(Tally) + result_.sums.size() * sizeof(std::int64_t));
    const double among_threads =
        costs.barrier * TallyBoard::levels(std::min(active_, machine_.threads));
    for (Node& node : nodes_) {
      if (node.self == active_) break;
      node.result = &result_;
      node.result_at = latest_ + costs.step + among_threads +
                       levels() * (costs.reduction + costs.byte * bytes) +
                       (sometimes(0.1) ? latency() : 0);
      wake(node, node.result_at);
    }
  }

  transport::Simulated machine_;
  Random random_{machine_.seed, 0};
  Vector<Node> nodes_;
  using Wake = std::pair<double, WorkerId>;
  std::priority_queue<Wake, Vector<Wake>, std::greater<>> agenda_;
  Tally partial_;
  Tally result_;
  std::size_t contributions_ = 0;
  double latest_ = 0;
  Vector<std::size_t> buffer_bytes_;  ///< by process, of the packets in its inboxes
};

}  // namespace warpkit::detail

template <class Lazy>
std::unique_ptr<warpkit::detail::Network> warpkit::transport::Simulated::connect(
    unsigned /*threads*/) const {
  return std::unique_ptr<detail::Network>(new detail::SimulatedNetwork<Lazy>(*this));
}
