// One worker's Time Warp kernel: the parts that last from run to run. An event flows one way
// through them: router, pending events, the handler of an LP, log, commit.
//
// This class is what the shell sees. core/typed_kernel.hpp derives from it for each model, and adds
// the LPs, their logs and the event loops.
#pragma once

#include <algorithm>
#include <utility>

#include <warpkit/balance/sampler.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/boxes.hpp>
#include <warpkit/kernel/current_event.hpp>
#include <warpkit/kernel/model_spec.hpp>
#include <warpkit/kernel/policies.hpp>
#include <warpkit/model/environment.hpp>
#include <warpkit/observe/policy.hpp>
#include <warpkit/placement/directory.hpp>
#include <warpkit/runtime/effects.hpp>

namespace warpkit::detail {

class PendingEvents;
class Router;

/// Where a worker stands in virtual time.
struct Clocks {
  Stamp gvt = 0;
  Stamp local_time = 0;           ///< the time of the event last executed
  Stamp safe_before = 0;          ///< nothing earlier can still arrive
  Key end = Key::at(0);           ///< of this run
  Key commit_bound = Key::at(0);  ///< nothing before this is undone
  // Of these two, only the time and the tie are kept.
  Key last_unlogged = Key::at(0);  ///< the event that last ran without a log
  Key committed = Key::at(0);      ///< the latest of the other events that are committed

  [[nodiscard]] Key latest_committed() const { return std::max(committed, last_unlogged); }
};

/// Over the logs of all LP types.
struct LogTotals {
  std::size_t uncommitted = 0;  ///< entries
  std::size_t uncommitted_bytes = 0;
  std::size_t written = 0;  ///< entries. This and the next only grow, and start anywhere.
  std::size_t written_bytes = 0;
};

/// The addresses of an LP's parts.
struct LpView {
  void* record;
  void* state;
  Random* random;
  std::uint64_t* sends;
  Stamp* clock;  ///< null unless the LP's type has one
};

/// What the policies ask of a kernel and its worker.
struct KernelTraits {
  bool speculates = false;
  bool can_skip_log = false;            ///< events that cannot be undone may run without a log
  bool lockstep = false;                ///< see sync/policy.hpp
  bool migrates_while_running = false;  ///< LPs may migrate while the workers run
};

struct KernelArguments {
  KernelTraits traits;
  Setting setting;
  const PartitionMap& partition;
  const ModelSpec& spec;
  BasicEnvironment world;
  Meter& meter;
  void* observer;
};

class alignas(cache_line) Kernel : public Actions {
 public:
  [[gnu::cold]] WARPKIT_DETAIL_SHELL explicit Kernel(const KernelArguments& given);
  [[gnu::cold]] WARPKIT_DETAIL_SHELL virtual ~Kernel();

  /// Call when the end of the run or the earliest halt has changed.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void update_limit();

  /// The memory that counts against the budget, plus `extra_bytes`. Updates `peak_bytes`.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL Usage usage(std::size_t extra_bytes = 0);

  /// Drops the output, callbacks, stops and errors of an event that is undone.
  [[gnu::noinline]] WARPKIT_DETAIL_SHELL void undo_actions(const EventHeader& cause);

  // An action takes effect only if its event commits. An error is kept as a halt just after it.
  void add(Effect&& effect) final { effects.add(std::move(effect)); }
  [[gnu::cold]] WARPKIT_DETAIL_SHELL void add(Halt&& halt) final;

  virtual PendingEvents& pending() = 0;
  virtual Router& router() = 0;
  virtual Boxes& payloads() = 0;

  // The LPs. They are added in the order of their slots.
  virtual void add_lp(const ModelSpec& spec, std::size_t range, LpId id, bool start) = 0;
  virtual LpView lp(LpId id) = 0;
  /// Begins an empty table of LPs, and keeps the old one for `take_lp` until `end_lp_rebuild`.
  virtual void begin_lp_rebuild() = 0;
  virtual void end_lp_rebuild() = 0;
  /// Adds the LP that has this slot in the old table of `from`.
  virtual void take_lp(Kernel& from, std::size_t type, std::uint32_t slot) = 0;
  /// What the LPs, their logs and the copies of their sends take outside the pools.
  [[nodiscard]] virtual std::size_t lp_bytes() const = 0;

  // Forward execution. Each returns how many events it took.
  /// Up to `count` events in order, as far as the time `through`.
  virtual std::size_t run(Stamp through, std::size_t count) = 0;
  /// The same without a log, for a worker that has all LPs.
  virtual std::size_t run_alone(std::size_t count) = 0;
  /// The earliest event, wherever the sync policy has put it.
  virtual std::size_t run_earliest() = 0;

  // Rollback and commit; see core/rollback.hpp.
  /// For an event that precedes one already given out: rolls its LP back as far as needed. False
  /// if the event is annihilated meanwhile.
  virtual bool check_straggler(const EventHeader& event) = 0;
  virtual void resolve_anti_events() = 0;
  virtual void roll_back_uncommitted() = 0;
  /// Commits the events before `bound`, which is `gvt` or later. `event_seconds` is the time that
  /// one event takes to execute.
  virtual void commit(const Key& gvt, const Key& bound, double event_seconds) = 0;
  /// Frees the copies of LPs that no rollback can need.
  virtual void shed_checkpoints() = 0;
  [[nodiscard]] virtual LogTotals log_totals() const = 0;
  /// Notes where the logs end now; and says whether all up to that mark has been committed.
  virtual void mark_log() = 0;
  [[nodiscard]] virtual bool is_mark_committed() const = 0;
  /// Under lazy cancellation, the earliest cause of a send that may yet be cancelled.
  [[nodiscard]] virtual Key earliest_suspended() const = 0;

  // The balance policy, and the LPs that it moves.
  virtual void balance(const Progress& progress) = 0;
  virtual void hear_balancer(WorkerId from, ByteReader& in) = 0;
  virtual void receive_lps(PacketReader& in) = 0;

  // The observer's probe; see observe/policy.hpp.
  virtual void enter(observe::Activity activity) = 0;
  virtual void started(Stamp end) = 0;
  virtual void advanced(const Progress& progress) = 0;

  const KernelTraits traits;
  Setting setting;
  Counters counters;
  Clocks clocks;
  CurrentEvent current_event{setting};
  double charged = 0;  ///< by handlers, to the simulated transport's clock
  /// The time that late events and rollbacks have taken beyond the events undone. Its unit is the
  /// time that one event takes to execute.
  double overhead = 0;
  Directory directory;
  Arena arena;
  Effects effects;
  Halts halts;
  EventSampler sampler{setting};
  UniquePtr<AnySync> sync;
  UniquePtr<AnyHold> hold;  ///< null under hold::None

 private:
  BasicEnvironment world_;
};

/// Call in a catch block around a factory.
[[noreturn, gnu::cold]] WARPKIT_DETAIL_SHELL void factory_failed(const Kernel& kernel, LpId id);

}  // namespace warpkit::detail
