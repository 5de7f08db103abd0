// What the engine is told of a simulation's types: facts about the policies, and functions that
// make the typed parts. A function that the policies do not need is null, and is not compiled.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include <warpkit/balance/plan.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/window/windows.hpp>

namespace warpkit::detail {

class ActivePartition;
class Engine;
struct Run;
struct Migration;

/// What the engine needs to know of the chosen policies.
struct PolicyFacts {
  KernelTraits kernel;
  bool sequential = false;
  bool is_time_warp = false;        ///< the sync policy is sync::TimeWarp, or derives from it
  bool in_key_order = false;        ///< a worker that has all LPs executes in that order
  bool windows = false;             ///< the run may go in windows
  bool insists_on_windows = false;  ///< sync::Windowed
  bool migrates_in_pauses = false;
  bool can_reduce_workers = false;  ///< a run may use fewer workers than it has
  bool crosses_ranks = false;       ///< bulk migrations may cross between ranks

  /// Of the sync, checkpoint, GVT, hold, cancellation and balance policies; empty if not in use.
  std::array<std::string_view, 6> names;

  /// Those names in one line.
  [[nodiscard]] WARPKIT_DETAIL_SHELL std::string listed(const Layout& layout = {}) const;
};

// The parts of the shell that only some policies need.

WARPKIT_DETAIL_SHELL std::unique_ptr<Network> connect_as_chosen(const Options& options);

WARPKIT_DETAIL_SHELL UniquePtr<Director> make_governor(const BalanceLimits& limits);

/// Collective. Runs one segment by Time Warp, or by whatever else the sync policy chooses. Calls
/// `notify(index, done)` on each worker's thread as that begins and ends.
WARPKIT_DETAIL_SHELL Ending run_workers(Session& session,
                                        std::span<const UniquePtr<Kernel>> kernels, Budget* budgets,
                                        const RunSegment& segment,
                                        FunctionRef<void(std::size_t, bool)> notify);

/// Collective. Learns a placement from the workers' samples. Says whether any LP has a new home.
WARPKIT_DETAIL_SHELL bool repartition(Session& session, std::span<const UniquePtr<Kernel>> kernels,
                                      ActivePartition& active_partition, bool crosses);

/// Collective. See bulk_migration.hpp.
WARPKIT_DETAIL_SHELL void migrate_in_bulk(const Migration& migration);

/// Collective. Runs until only background events are left; `drive(phase, from)` runs one phase.
[[gnu::cold]] WARPKIT_DETAIL_SHELL Ending
run_in_phases(Engine& engine, const Run& run, FunctionRef<Ending(const Run&, const Key&)> drive);

struct Algorithms {
  PolicyFacts policies;
  const ModelTable* model = nullptr;
  std::size_t event_bytes = 0;
  std::span<const std::size_t> record_bytes;  ///< by LP type
  std::string_view uncopyable;                ///< the first LP type that cannot be copied, if any

  UniquePtr<Kernel> (*make_kernel)(const KernelArguments&) = nullptr;
  UniquePtr<AnyGvt> (*make_gvt)(Setting&) = nullptr;
  UniquePtr<Windows> (*make_windows)(const WindowArguments&) = nullptr;
  UniquePtr<Director> (*make_director)(const BalanceLimits&) = nullptr;
  /// For LPs that cross between ranks in a bulk migration.
  void (*pack_lp)(Kernel&, LpId, Packet&) = nullptr;
  void (*unpack_lp)(Kernel&, std::size_t type, PacketReader&) = nullptr;

  decltype(&connect_as_chosen) connect = nullptr;
  decltype(&detail::run_workers) run_workers = nullptr;
  decltype(&detail::repartition) repartition = nullptr;
  decltype(&migrate_in_bulk) migrate = nullptr;
  decltype(&detail::run_in_phases) run_in_phases = nullptr;
};

}  // namespace warpkit::detail
