// One process's part of a simulation, as Simulation and the tools see it. Nothing here depends on
// the model's types or on the policies.
#pragma once

#include <span>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/engine/algorithms.hpp>
#include <warpkit/summary.hpp>

namespace warpkit::detail {

class Engine;
class Outputs;

/// How far a simulation has come.
struct RunState {
  Key frontier = Key::at(0);  ///< exactly the events before it are committed
  Key latest = Key::at(0);    ///< the time and tie of the last event committed
  std::uint64_t injected = 0;
  bool finished = false;
};

/// The observer policy; observe/policy.hpp describes its hooks.
class AnyObserver {
 public:
  virtual ~AnyObserver() = default;
  virtual void* address() = 0;
  virtual void starting(Engine& engine) = 0;
  virtual void stopped() = 0;
  virtual void finished(Engine& engine) = 0;
};

/// A function that builds, runs or resumes is collective.
class Engine {
 public:
  using VisitLp = FunctionRef<void(Kernel&, LpId)>;

  virtual ~Engine() = default;

  [[nodiscard]] virtual const Options& options() const = 0;
  [[nodiscard]] virtual const Summary& summary() const = 0;
  [[nodiscard]] virtual const RunState& state() const = 0;
  [[nodiscard]] const Layout& layout() const { return summary().layout; }
  virtual Session& session() = 0;
  virtual Outputs& outputs() = 0;
  virtual AnyObserver& observer() = 0;

  [[nodiscard]] virtual const ModelSpec& spec() const = 0;
  /// Throws an Error that names the `action` once the LPs have started.
  virtual ModelSpec& spec_to_change(const char* action) = 0;
  /// Restricts balancing and windows to what other policies allow. Call it before `build`.
  virtual void behave_as(const PolicyFacts& other) = 0;

  /// Makes the LPs on their owners' threads, unless that is done. Without `start`, a snapshot is to
  /// take the place of their `start`.
  virtual void build(bool start) = 0;
  /// Goes on from a snapshot, whose LPs and events are in the kernels.
  virtual void resume(const RunState& state, const Counters& totals, double wall_seconds) = 0;

  virtual void run_until(Stamp end) = 0;
  /// One run in steps, each up to `step_end(now)`. Calls `after_step` after the last, and after
  /// each other that has committed an event.
  virtual void run_in_steps(Stamp end, FunctionRef<Stamp(Stamp)> step_end,
                            FunctionRef<void()> after_step) = 0;
  /// A run on one worker, for which `execute_next` executes the kernel's first pending event.
  virtual void run_event_by_event(Stamp end, FunctionRef<void(Kernel&)> execute_next) = 0;
  /// If nothing has run yet, commits the output and the errors of the LPs' `start`.
  virtual void commit_start() = 0;

  /// This process's, by worker; none until it is built.
  [[nodiscard]] virtual std::span<const UniquePtr<Kernel>> kernels() const = 0;
  /// The kernel that has an LP, or null if another process does.
  [[nodiscard]] virtual Kernel* kernel_of(LpId id) const = 0;
  /// Visits the LPs of one kernel, or of all if that is null, in id order.
  virtual void for_each_lp(const Kernel* only, VisitLp visit) const = 0;

  /// Collective. While a run goes in windows the kernels hold no pending events: call this before
  /// reading theirs.
  virtual void return_events() = 0;
  /// Call on every rank before the host changes an LP, adds an event or finishes. It discards the
  /// windows' copy of the state. Every rank must make the same change to the RunState.
  virtual RunState& state_to_change() = 0;
};

/// Collective. Connects the transport. Throws an Error if an option is out of range.
WARPKIT_DETAIL_SHELL UniquePtr<Engine> make_engine(Options&& options, const Algorithms& algorithms,
                                                   UniquePtr<AnyObserver>&& observer);

}  // namespace warpkit::detail
