// What the engine needs of a transport. The calls are virtual because each moves a whole batch;
// one compiled engine then serves threads, ranks and the simulated machine.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include <warpkit/base/function_ref.hpp>
#include <warpkit/transport/packet.hpp>
#include <warpkit/transport/report.hpp>

namespace warpkit {

/// Where the workers are. Every process has the same number of them, numbered consecutively.
struct Layout {
  std::uint32_t workers = 1;        ///< in all
  std::uint32_t threads = 1;        ///< in each process, real or simulated
  std::uint32_t rank = 0;           ///< of this real process
  std::uint32_t ranks = 1;          ///< real processes
  std::uint32_t ranks_on_node = 1;  ///< real processes that share this machine
  std::uint32_t cores = 1;          ///< that this process can count on
  bool simulated = false;

  /// The workers in this address space are `first()` and the `local() - 1` after it.
  [[nodiscard]] constexpr std::uint32_t local() const { return workers / ranks; }
  [[nodiscard]] constexpr WorkerId first() const { return rank * local(); }
  [[nodiscard]] constexpr bool is_local(WorkerId worker) const {
    return worker - first() < local();
  }
  [[nodiscard]] constexpr bool same_process(WorkerId a, WorkerId b) const {
    return a / threads == b / threads;
  }
};

namespace detail {

inline double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// On so many processes, none keeps or sends anything for every LP or every other process unless
/// the user asks for it. On fewer, such tables are small and faster.
constexpr bool is_wide(const Layout& layout) { return layout.workers > 8 * layout.threads; }

/// What a step did, for a transport that keeps its own clock.
struct Work {
  std::uint64_t executed = 0;
  std::uint64_t replayed = 0;
  std::uint64_t undone = 0;
  std::uint64_t multi_events = 0;
  std::uint64_t logged = 0;
  std::uint64_t copied_bytes = 0;
  std::uint64_t pending = 0;         ///< now
  std::uint64_t shared_bytes = 0;    ///< of events read from other threads of the process
  std::uint64_t line_transfers = 0;  ///< of a cache line from another thread, each awaited alone

  /// Since the earlier totals.
  [[nodiscard]] Work since(const Work& before) const {
    return {executed - before.executed,
            replayed - before.replayed,
            undone - before.undone,
            multi_events - before.multi_events,
            logged - before.logged,
            copied_bytes - before.copied_bytes,
            pending};
  }
};

/// Merges a later rank's bytes into an earlier one's. It must associate.
using Merge = FunctionRef<void(Bytes& earlier, const Bytes& later)>;

/// One worker's end of the network. No call blocks, and only that worker makes them.
class Link {
 public:
  virtual ~Link() = default;

  /// Takes the packet to `envelope.to`, never the sender itself, and leaves an empty one in its
  /// place; or returns false, with the packet untouched, if the receiver has too many waiting.
  /// Within a process a packet can be received as soon as this returns. Between processes packets
  /// may take any time and overtake each other, and carry no parcels unless both are local.
  virtual bool send(Packet& packet) = 0;

  /// The next packet, valid until the next call; or null once every packet has been returned that
  /// a worker of this process had sent before the first call since the last null.
  virtual Packet* receive() = 0;

  /// Contributes to the next reduction over all workers. A worker has one open at most.
  virtual void reduce(const Tally& tally) = 0;

  /// The open reduction's result, the same for all, valid until `reduce`; or null so far. What any
  /// worker did before it contributed happens before this returns the result.
  virtual const Tally* reduced() = 0;

  /// Roughly the bytes of all packet buffers that the transport holds in this process, waiting or
  /// spare. It is the same number for each of the process's workers, and cheap to read.
  [[nodiscard]] virtual std::size_t process_buffer_bytes() const = 0;

  /// Bounds the empty buffers that each queue keeps from now on. All workers give the same number.
  virtual void limit_spare(std::size_t /*bytes*/) {}

  /// Runs the host's code while no worker of this process is inside MPI.
  virtual void exclusively(FunctionRef<void()> action) { action(); }

  /// Seconds since some fixed moment, on the clock that this transport runs by.
  virtual double now() = 0;

  /// For a transport that keeps its own clock: where handlers add up the seconds that they charge,
  /// and what else a step has done. `charge` moves both onto the clock, and returns the seconds
  /// since the last call in which the worker slept or polled in vain.
  virtual void watch(double* /*seconds*/) {}
  virtual double charge(const Work& /*work*/) { return 0; }
};

enum class Step { busy, idle, done, failed };

/// Steps one local worker. It does not throw.
using Stepper = FunctionRef<Step(WorkerId)>;

class Network {
 public:
  explicit Network(const Layout& layout = {}) : layout_(layout) {}
  virtual ~Network() = default;

  [[nodiscard]] const Layout& layout() const { return layout_; }
  virtual Link& link(WorkerId local_worker) = 0;

  /// Collective. Steps each local worker until it is done, the first one on the calling thread,
  /// and keeps the network moving meanwhile, whichever calls the steps make. When all are done,
  /// every packet has been received and every reduction read. If a step fails anywhere, all ranks
  /// return promptly; after that only `exchange` and the destructor are called.
  virtual void drive(const Stepper& step) = 0;

  /// Collective, outside `drive`. From now on only the first `count` local workers of each rank are
  /// stepped, reduced over and sent to.
  virtual void set_active(std::uint32_t count) { active_ = count; }

  // The rest are collective, outside `drive`. As given here, they suit a single process.

  /// Every rank's bytes, in rank order. Unlike the others, it costs each rank in proportion to all.
  virtual Vector<Bytes> exchange(const Bytes& mine) { return {mine}; }

  /// By element, over all ranks.
  virtual Vector<std::int64_t> greatest(Vector<std::int64_t> mine) { return mine; }

  /// Merges the ranks' bytes up a tree, in rank order. Only rank 0's result means anything.
  virtual Bytes funnel(Bytes mine, Merge /*merge*/) { return mine; }

  /// Rank 0's bytes.
  virtual Bytes broadcast(Bytes mine) { return mine; }

 protected:
  Layout layout_;
  std::uint32_t active_ = layout_.local();
};

}  // namespace detail

/// Holds `transport::Threads`, `transport::Simulated` or `transport::Mpi`.
class Transport {
 public:
  Transport() = default;

  template <class Choice>
  requires requires(const Choice& choice) { choice.connect(1U); }
  Transport(Choice choice)  // NOLINT(google-explicit-constructor)
      : connect_(
            [choice = std::move(choice)](unsigned threads) { return choice.connect(threads); }) {}

  explicit operator bool() const { return static_cast<bool>(connect_); }

  /// `threads` is the number of workers in each process, or 0 for one per core.
  [[nodiscard]] std::unique_ptr<detail::Network> connect(unsigned threads) const {
    return connect_(threads);
  }

 private:
  std::function<std::unique_ptr<detail::Network>(unsigned)> connect_;
};

}  // namespace warpkit

namespace warpkit::detail {

/// The network of sync::Sequential: no thread, and nobody to talk to.
class LoneNetwork final : public Network {
 public:
  Link& link(WorkerId /*worker*/) override { throw_error("sync::Sequential has no network."); }

  /// The one step is the whole run.
  void drive(const Stepper& step) override { step(0); }
};

}  // namespace warpkit::detail
