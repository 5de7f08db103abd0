// One process's part of a simulation, as far as it does not depend on the model or the policies:
// the steps of building and running, the same on every rank. Engine supplies the workers.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/placement/directory.hpp>
#include <warpkit/run/budget.hpp>
#include <warpkit/run/outputs.hpp>
#include <warpkit/run/run.hpp>
#include <warpkit/run/session.hpp>

namespace warpkit::detail {

/// What a worker has to say at the end of a run.
struct Account {
  Counters counters;
  std::uint64_t pending = 0;
  Key latest = Key::at(0);
  double seconds = 0;
  Ending ending;
};

class Process {
 public:
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  [[nodiscard]] const Layout& layout() const { return summary.layout; }

  /// When a run that begins now has to stop; 0 for never.
  [[nodiscard]] double deadline() const {
    return options.wall_limit > 0 ? steady_seconds() + options.wall_limit : 0;
  }

  /// No event is left: time moves to `end`, or to the last event if there is no end; but not to
  /// before `start`.
  void run_out(const Key& start, Stamp end) {
    frontier = std::max({start, after_start, end == never ? latest : Key::at(end)});
    summary.time = scale_.value(frontier.time);
  }

  /// Collective. Whether any rank is past the deadline or was interrupted; the summary then says
  /// so.
  [[gnu::cold]] bool must_stop(double by) {
    Bytes mine;
    put(mine, Run{frontier, by, options.interrupt}.signals());
    std::uint64_t signals = 0;
    for (const Bytes& bytes : session.network().exchange(mine)) {
      ByteReader in(bytes.view());
      signals |= get<std::uint64_t>(in);
    }
    if (signals != 0) summary.stop_reason = reason_for(signals);
    return signals != 0;
  }

  /// Fills in the summary's counters from its workers', and from those before a snapshot.
  [[gnu::cold]] void total_up() {
    Counters total = earlier;
    std::uint64_t process_bytes = 0;
    for (std::size_t worker = 0; worker < summary.workers.size(); ++worker) {
      const Counters& each = summary.workers[worker];
      for (const auto member : summed_counters) total.*member += each.*member;
      total.gvt_rounds = earlier.gvt_rounds + each.gvt_rounds;
      total.reductions = earlier.reductions + each.reductions;
      total.gvt_lag += each.gvt_lag / static_cast<double>(summary.workers.size());
      total.idle_seconds += each.idle_seconds;
      process_bytes = (worker % layout().threads == 0 ? 0 : process_bytes) + each.peak_bytes;
      total.peak_bytes = std::max(total.peak_bytes, process_bytes);
    }
    static_cast<Counters&>(summary) = total;
    summary.committed_events = total.executed_events - total.undone_events;
  }

  Options options;
  Session session;
  Outputs outputs;
  ModelInfo names;
  Summary summary;
  Key frontier = Key::at(0);  ///< exactly the events before it are committed
  Key latest = Key::at(0);    ///< the time and tie of the last event committed
  Counters earlier;           ///< the totals of the snapshot that this simulation resumed
  std::uint64_t injected = 0;
  bool finished = false;

 protected:
  using Connect = std::unique_ptr<Network> (*)(const Options&);

  [[gnu::cold, gnu::noinline]] Process(Options&& given, Connect connect, TimeScale scale,
                                       std::string policies)
      : options(std::move(given)),
        session(connect(options)),
        outputs(options.output),
        scale_(scale) {
    session.attempt([&] { validate(options); });
    summary.policies = std::move(policies);
    summary.layout = session.layout();
  }

  [[gnu::cold, gnu::noinline]] ~Process() = default;

  /// Collective. Checks that the ranks were given the same.
  [[gnu::cold, gnu::noinline]] void compare_models(const std::string& types,
                                                   const std::string& groups) {
    session.require_agreement("the policies", summary.policies);
    session.require_agreement("the model's types", types);
    session.require_agreement("the LPs", groups);
    session.require_agreement(
        "the options",
        text("seed ", options.seed, ", max_depth ", options.max_depth, ", lookahead ",
             options.lookahead, ", window ", options.window, ", bucket_width ",
             options.bucket_width, ", hold_cutoff ", options.hold_cutoff, ", event_limit ",
             options.event_limit, ", gvt_period ", options.gvt_period, ", checkpoint_interval ",
             options.checkpoint_interval, ", mesh ", options.batching.mesh, ", outputs ",
             outputs.size()));
  }

  /// Collective. Places the LPs, unless they alone exceed the budget. `sizes` are by LP type.
  [[gnu::cold, gnu::noinline]] void lay_out(std::span<const Range> ranges,
                                            std::span<const std::size_t> sizes, bool moving) {
    session.attempt([&] {
      memory_ = options.memory != 0 ? options.memory : default_budget(layout());
      std::size_t bytes = 0;
      for (const Range& range : ranges) bytes += range.size * sizes[range.type];
      bytes /= layout().workers / layout().threads;
      if (bytes > memory_) throw does_not_fit(bytes, memory_);
      atlas_ = Atlas(ranges, sizes.size(), layout().workers, options.placement, moving);
      meters_ = std::vector<Meter>(layout().local() / layout().threads);
      budgets_.clear();
      for (std::uint32_t i = 0; i < layout().local(); ++i)
        budgets_.emplace_back(meters_[i / layout().threads], memory_, layout().threads);
    });
    std::uint64_t hash = 0;
    for (const Place& place : atlas_.places) hash = (hash ^ place.owner) * 0x100000001b3 + 1;
    session.require_agreement("the placement", text("checksum ", hash));
  }

  [[gnu::cold, gnu::noinline]] Setting setting_of(WorkerId worker) {
    Setting setting{options, names, layout(), worker, scale_, memory_, steady_seconds};
    if (layout().simulated)
      setting.clock = [link = &session.network().link(worker)] { return link->now(); };
    return setting;
  }

  /// Collective.
  [[gnu::cold, gnu::noinline]] Run prepare_run(Stamp end, double by) {
    session.require_agreement("the end time",
                              scale_.integral() ? text(end) : text(scale_.value(end)));
    session.require_agreement("the events injected", text(injected));
    session.attempt([&] { outputs.begin(); });
    accounts_.assign(layout().local(), {});
    return {std::max({Key::at(end), frontier, after_start}), by > 0 ? by : deadline(),
            options.interrupt};
  }

  /// Collective. Brings the summary up to date from every worker's account.
  [[gnu::cold, gnu::noinline]] void conclude(const Offsets& offsets) {
    Bytes mine;
    put(mine, offsets);
    mine.append(std::as_bytes(std::span(accounts_)));
    std::uint64_t pending = 0;
    double seconds = 0;
    summary.workers.clear();
    summary.offsets = {};
    for (const Bytes& bytes : session.network().exchange(mine)) {
      ByteReader in(bytes.view());
      for (summary.offsets += get<Offsets>(in); !in.empty();) {
        const auto account = get<Account>(in);
        summary.workers.push_back(account.counters);
        pending += account.pending;
        latest = std::max(latest, account.latest);
        seconds = std::max(seconds, account.seconds);
      }
    }
    total_up();
    const Ending& ending = accounts_[0].ending;
    summary.wall_seconds += seconds;
    summary.stop_reason = ending.reason == StopReason::end_time && pending == 0
                              ? StopReason::no_events
                              : ending.reason;
    if (ending.frontier.time == never) return run_out(frontier, never);
    frontier = std::max(frontier, ending.frontier);
    summary.time = scale_.value(frontier.time);
  }

  TimeScale scale_;
  Atlas atlas_;
  std::size_t memory_ = 0;
  std::vector<Meter> meters_;      ///< by process, of which the simulated transport has many
  std::vector<Budget> budgets_;    ///< by local worker
  std::vector<Account> accounts_;  ///< likewise
};

}  // namespace warpkit::detail
