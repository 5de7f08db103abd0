// The checking mode: finds what would make a parallel run differ from the sequential one.
//
// Before an event is executed for good, it is rehearsed twice on its own LP, with its sends and
// output only noted. The first rehearsal is taken back by `undo` or from what `touches` names, and
// the second by a copy, as far as the LP has them. Each must leave the LP as it found it, and both
// must do the same.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <warpkit/check/image.hpp>
#include <warpkit/checkpoint/partial.hpp>
#include <warpkit/checkpoint/reverse.hpp>
#include <warpkit/simulation.hpp>

namespace warpkit {

struct CheckResult {
  Summary summary;
  /// Types in the LPs or events that could not be compared. Give each an `operator==`.
  std::vector<std::string> not_compared;
};

namespace detail {

/// Notes what a handler asks for, and does none of it.
template <class TheModel>
struct RehearsalHost {
  using Model = TheModel;
  static constexpr bool muted = false;

  const Environment<Model>* world;
  Image* actions;

  [[nodiscard]] const Environment<Model>& environment() const { return *world; }
  template <class E>
  void post(const Key& key, LpId target, E&& event) const {
    halt(key);
    actions->append(target);
    actions->append(std::as_const(event));
    consume(std::forward<E>(event));
  }
  void write(Output output, const std::string& words) const {
    fail(text(output.index, ':', words));
  }
  void call(const std::function<void()>& /*callback*/) const { actions->append(true); }
  void halt(const Key& at) const { actions->append(std::array{at.time, at.tie, at.serial}); }
  void fail(const std::string& message) const { actions->append(message); }
};

template <class Lp, class Context, class... Arguments>
concept Undoes = requires(Lp& lp, const Context& context, Arguments&&... arguments) {
  lp.undo(std::forward<Arguments>(arguments)..., context);
}
|| requires(Lp& lp, Arguments&&... arguments) { lp.undo(std::forward<Arguments>(arguments)...); };

template <class Kernel, class DefaultCheckpoint>
class Checker {
  using Model = typename Kernel::Model;

 public:
  explicit Checker(Kernel& kernel) : kernel_(kernel) {}

  Ending run(const Run& run, Outputs& outputs) {
    kernel_.clocks.end = run.end;
    kernel_.update_limit();
    while (true) {
      if (const auto ending = commit_alone(kernel_, report_of(kernel_), run, outputs))
        return *ending;
      rehearse(*kernel_.pending.first());
      execute_in_order<false>(kernel_, never, 1);
    }
  }

  [[nodiscard]] std::vector<std::string> not_compared() const {
    return {opaque_.begin(), opaque_.end()};
  }

 private:
  void rehearse(const typename Kernel::Event& event) {
    event_ = event;
    Model::with_kind(event.kind(), [&]<class Lp, class E>(Kind<Lp, E>) {
      auto& record = kernel_.lp_table.template record<Lp>(event.target);
      if (would_skip_handler(event, record.core.sends)) return;
      Core<Lp> core = record.core;
      core.sends &= ~tag_mask;
      this->rehearse(record.state, core, kernel_.payloads.template get<E>(event));
    });
  }

  template <class Lp, class E>
  void rehearse(Lp& lp, const Core<Lp>& core, const E& event) {
    using Result = typename Facts<Lp, Model>::template Result<E>;
    using Muted = MutedContext<Lp, Model>;
    constexpr bool has_undo = std::same_as<Result, std::monostate>
                                  ? Undoes<Lp, Muted, const E&>
                                  : Undoes<Lp, Muted, const E&, Result>;
    constexpr bool copyable = std::is_copy_constructible_v<Lp> && std::is_move_assignable_v<Lp>;
    using Checkpoint = mp::mp_eval_or<DefaultCheckpoint, CheckpointMember, Lp>;
    constexpr bool reversed = !copyable || std::same_as<Checkpoint, checkpoint::Reverse>;

    before_.take(lp);
    if constexpr (Serializable<Lp> && !std::is_trivially_copyable_v<Lp>) by_serializer(lp);
    if constexpr (std::same_as<Checkpoint, checkpoint::Partial>) {
      by_part(lp, core, event, first_);
    } else if constexpr (has_undo || reversed) {
      by_undo(lp, core, event, first_);
    } else {
      by_copy(lp, core, event, first_);
    }
    if constexpr (reversed) {
      by_undo(lp, core, event, second_);
    } else {
      by_copy(lp, core, event, second_);
    }
    constexpr std::string_view cause =
        ". It may depend only on its LP, the event and `lp`: look for a global or static variable, "
        "rand() or a clock.";
    if (const auto found = first_.state.difference(second_.state))
      refuse("the handler is not repeatable: run again, it differs in ", found->place, cause);
    if (first_.actions.difference(second_.actions))
      refuse("the handler is not repeatable: run again, it sends, prints or draws differently",
             cause);
  }

  struct Outcome {
    Image state;
    Image actions;
  };

  /// Gives the handler's result to `keep`, unless it throws.
  template <class Lp, class E>
  void handle(Lp& lp, Core<Lp> core, const E& event, Outcome& outcome, const auto& keep) {
    Context<Lp, RehearsalHost<Model>> context({&kernel_.lp_table.world(), &outcome.actions}, core,
                                              event_.target, event_.key);
    outcome.actions.take(0);
    try {
      if constexpr (std::is_void_v<decltype(lp.handle(event, context))>) {
        lp.handle(event, context);
        keep(std::monostate{});
      } else {
        keep(lp.handle(event, context));
      }
    } catch (...) {
      outcome.actions.append(current_cause());
    }
    outcome.actions.append(core.random());
    outcome.actions.append(ticks(context.now()));
    outcome.state.take(lp);
  }

  template <class Lp, class E>
  void by_undo(Lp& lp, Core<Lp> core, const E& event, Outcome& outcome) {
    using Result = typename Facts<Lp, Model>::template Result<E>;
    std::optional<Result> record;
    handle(lp, core, event, outcome, [&](Result result) { record.emplace(std::move(result)); });
    const MutedContext<Lp, Model> context({&kernel_.lp_table.world()}, core, event_.target,
                                          event_.key);
    if constexpr (std::same_as<Result, std::monostate>) {
      if (record) call_undo(lp, context, event);
    } else {
      if (record) call_undo(lp, context, event, std::move(*record));
    }
    if (const auto found = changed(lp)) {
      if (!record)
        refuse("the handler changed ", found->place, " and then threw, so nothing can undo it.");
      refuse("undo is wrong: it does not restore ", found->place, ".");
    }
  }

  template <class Lp, class E>
  void by_part(Lp& lp, const Core<Lp>& core, const E& event, Outcome& outcome) {
    using Keeper = checkpoint::Partial::Keeper<Lp, Facts<Lp, Model>>;
    typename Keeper::Saved saved = Keeper::save_before(lp, event);
    handle(lp, core, event, outcome, [](const auto& /*result*/) {});
    checkpoint::Empty extra;
    Keeper::undo(lp, extra, saved, event, nullptr);
    if (const auto found = changed(lp))
      refuse("`touches` leaves out ", found->place, ", which the handler changed.");
  }

  template <class Lp, class E>
  void by_copy(Lp& lp, const Core<Lp>& core, const E& event, Outcome& outcome) {
    Lp copy(std::as_const(lp));
    if (const auto found = changed(copy))
      refuse("a copy of the LP differs from it in ", found->place, ".");
    handle(lp, core, event, outcome, [](const auto& /*result*/) {});
    if (const auto found = changed(copy)) {
      refuse("the LP's copy is shallow: the handler changed ", found->place,
             ", which the copy shares. Hold that data by value.");
    }
    lp = std::move(copy);
    if (const auto found = changed(lp))
      refuse("assigning a copy to the LP does not restore ", found->place, ".");
  }

  template <class Lp>
  void by_serializer(const Lp& lp) {
    Bytes bytes;
    put(bytes, lp);
    ByteReader in(bytes.view());
    if (const auto found = changed(get<Lp>(in)))
      refuse("serializing the LP loses ", found->place, ".");
  }

  std::optional<Difference> changed(const auto& lp) {
    scratch_.take(lp);
    return before_.difference(scratch_);
  }

  [[noreturn]] void refuse(const auto&... cause) const {
    throw Error(text(kernel_.lp_table.world().describe(event_.target, event_.key), ": ", cause...));
  }

  Kernel& kernel_;
  EventHeader event_{};
  std::set<std::string_view> opaque_;
  Image before_{opaque_};
  Image scratch_{opaque_};
  Outcome first_{Image(opaque_), Image(opaque_)};
  Outcome second_{Image(opaque_), Image(opaque_)};
};

}  // namespace detail

/// As `simulation.run_until(end)` on one core, but throws an Error at the first event
/// that could not be rolled back safely. Name checkpoint::Reverse if the LPs are never to be
/// copied, or checkpoint::Partial to have `touches` checked.
template <class Checkpoint = checkpoint::Full, class... Arguments>
CheckResult check(Simulation<Arguments...>& simulation,
                  typename Simulation<Arguments...>::Time end) {
  using namespace detail;
  auto& engine = Access::engine(simulation);
  using Kernel = typename std::remove_reference_t<decltype(engine)>::Kernel;
  if (!Kernel::Config::sequential && !engine.options.sequential)
    throw Error("check() runs on one core: choose sync::Sequential, or set Options::sequential.");
  Access::require_runnable(simulation, end);
  // The engine opens the run and closes it; in between, events are taken one at a time.
  const double deadline = engine.deadline();
  engine.run_until(0);
  Kernel& kernel = *engine.kernels.front();
  Checker<Kernel, Checkpoint> checker(kernel);
  const Run run{std::max(Key::at(stamp_of(end)), engine.frontier), deadline,
                engine.options.interrupt};
  const double start = steady_seconds();
  std::optional<Ending> ending;
  engine.session.together([&] {
    ending = engine.run_with(run, run.end == last_key, [&](const Run& stage, const Key& /*from*/) {
      return checker.run(stage, engine.outputs);
    });
  });
  engine.summary.wall_seconds += steady_seconds() - start;
  const bool cut =
      ending->reason == StopReason::interrupted || ending->reason == StopReason::wall_limit;
  if (cut) engine.frontier = ending->frontier;
  engine.run_until(cut ? 0 : stamp_of(end));
  if (cut) engine.summary.stop_reason = ending->reason;
  return {engine.summary, checker.not_compared()};
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
