// The checking mode: finds what would make a parallel run differ from the sequential one.
//
// Before an event is really executed, its handler is rehearsed twice: run on its own LP, with its
// sends and output recorded but not carried out. The first rehearsal is undone by `undo` or from
// what `touches` names, and the second by a copy, as far as the LP has them. Each must leave the LP
// as it found it, and both must do the same.
#pragma once
#include <warpkit/host/enter.inc>

#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <warpkit/check/rehearsals.hpp>
#include <warpkit/checkpoint/partial.hpp>
#include <warpkit/checkpoint/reverse.hpp>
#include <warpkit/simulation.hpp>
#ifdef WARPKIT_DETAIL_INCLUDE_BODIES
#include <warpkit/check/shell.ipp>
#endif

namespace warpkit {

/// What `check` returns if it finds no fault.
struct CheckResult {
  Summary summary;
  /// Types in the LPs or events that could not be compared. Give each an `operator==`.
  std::vector<std::string> not_compared;
};

namespace detail {

template <class Model>
struct RehearsalBackend : Backend<Model, false> {
  Image* notes;

  template <class E>
  void post(const Key& key, LpId target, E&& event) const {
    notes->append(key);
    notes->append(target);
    notes->append(std::as_const(event));
    consume(std::forward<E>(event));
  }
};

template <class Lp, class Context, class... Arguments>
concept Undoes = requires(Lp& lp, const Context& context, Arguments&&... arguments) {
  lp.undo(std::forward<Arguments>(arguments)..., context);
}
|| requires(Lp& lp, Arguments&&... arguments) { lp.undo(std::forward<Arguments>(arguments)...); };

template <class Typed, class DefaultCheckpoint>
class Checker final : public Rehearsals {
  using Model = typename Typed::Model;

 public:
  /// Rehearses the first pending event, and then executes it.
  void execute_next(Typed& kernel) {
    kernel_ = &kernel;
    environment_ = &kernel.environment();
    const auto& event = static_cast<const typename Typed::Event&>(*kernel.pending().first());
    event_ = event;
    Model::with_kind(event.kind(), [&]<class Lp, class E>(Kind<Lp, E>) {
      auto& record = kernel.template record<Lp>(event.target);
      if (would_skip_handler(event, record.core.sends)) return;
      SystemState<Lp> core = record.core;
      core.sends &= ~tag_mask;
      this->rehearse(record.state, core, kernel.payloads().template get<E>(event));
    });
    execute_in_order<Loop::unlogged>(kernel, never, 1);
  }

 private:
  template <class Lp, class E>
  void rehearse(Lp& lp, const SystemState<Lp>& core, const E& event) {
    using Result = typename Facts<Lp, Model>::template Result<E>;
    using Muted = MutedContext<Lp, Model>;
    constexpr bool has_undo = std::same_as<Result, std::monostate>
                                  ? Undoes<Lp, Muted, const E&>
                                  : Undoes<Lp, Muted, const E&, Result>;
    constexpr bool copyable = std::is_copy_constructible_v<Lp> && std::is_move_assignable_v<Lp>;
    using Checkpoint = mp::mp_eval_or<DefaultCheckpoint, CheckpointMember, Lp>;
    constexpr bool reversed = !copyable || std::same_as<Checkpoint, checkpoint::Reverse>;

    before_.take(lp);
    if constexpr (Serializable<Lp> && !std::is_trivially_copyable_v<Lp>)
      require_unchanged(decode<Lp>(encode(lp)), "serializing the LP loses ", ".");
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
    require_repeatable();
  }

  static constexpr auto ignore = [](const auto& /*result*/) {};

  /// Gives the handler's result to `keep`, unless it throws.
  template <class Lp, class E>
  [[gnu::noinline]] void handle(Lp& lp, SystemState<Lp> core, const E& event, Outcome& outcome,
                                const auto& keep) {
    begin(outcome);
    Context<Lp, RehearsalBackend<Model>> context(
        {{&kernel_->world(), {this, &event_}}, &outcome.actions}, core, event_.target, event_.key);
    try {
      if constexpr (std::is_void_v<decltype(lp.handle(event, context))>) {
        lp.handle(event, context);
        keep(std::monostate{});
      } else {
        keep(lp.handle(event, context));
      }
    } catch (...) {
      note_exception();
    }
    outcome.actions.append(core.random());
    outcome.actions.append(ticks(context.now()));
    outcome.state.take(lp);
  }

  template <class Lp, class E>
  void by_undo(Lp& lp, SystemState<Lp> core, const E& event, Outcome& outcome) {
    using Result = typename Facts<Lp, Model>::template Result<E>;
    std::optional<Result> record;
    handle(lp, core, event, outcome, [&](Result result) { record.emplace(std::move(result)); });
    const MutedContext<Lp, Model> context({&kernel_->world()}, core, event_.target, event_.key);
    if constexpr (std::same_as<Result, std::monostate>) {
      if (record) call_undo(lp, context, event);
    } else {
      if (record) call_undo(lp, context, event, std::move(*record));
    }
    record
        ? require_unchanged(lp, "undo is wrong: it does not restore ", ".")
        : require_unchanged(lp, "the handler changed ", " and then threw, so nothing can undo it.");
  }

  template <class Lp, class E>
  void by_part(Lp& lp, const SystemState<Lp>& core, const E& event, Outcome& outcome) {
    using Keeper = checkpoint::Partial::Keeper<Lp, Facts<Lp, Model>>;
    typename Keeper::Saved saved = Keeper::save_before(lp, event);
    handle(lp, core, event, outcome, ignore);
    checkpoint::Empty extra;
    Keeper::undo(lp, extra, saved, event, nullptr);
    require_unchanged(lp, "`touches` leaves out ", ", which the handler changed.");
  }

  template <class Lp, class E>
  void by_copy(Lp& lp, const SystemState<Lp>& core, const E& event, Outcome& outcome) {
    Lp copy(std::as_const(lp));
    require_unchanged(copy, "a copy of the LP differs from it in ", ".");
    handle(lp, core, event, outcome, ignore);
    require_unchanged(copy, "the LP's copy is shallow: the handler changed ",
                      ", which the copy shares. Hold that data by value.");
    lp = std::move(copy);
    require_unchanged(lp, "assigning a copy to the LP does not restore ", ".");
  }

  /// Throws an Error if `lp` differs from the state before the rehearsal. The message is `before`,
  /// the place that differs, and `after`.
  [[gnu::noinline]] void require_unchanged(const auto& lp, const char* before, const char* after) {
    scratch_.take(lp);
    require_same_as_before(before, after);
  }

  Typed* kernel_ = nullptr;
};

/// Returns the types that could not be compared.
template <class Typed, class Checkpoint>
[[gnu::cold]] std::vector<std::string> run_checked(Engine& engine, auto end) {
  Checker<Typed, Checkpoint> checker;
  return checker.run(engine, Typed::Config::sequential, bits_of(end), stamp_of(end),
                     [&](Kernel& kernel) { checker.execute_next(static_cast<Typed&>(kernel)); });
}

}  // namespace detail

/// As `simulation.run_until(end)` on one core, but throws an Error at the first event that could
/// not be rolled back safely. Name checkpoint::Reverse if the LPs are never to be copied, or
/// checkpoint::Partial to have `touches` checked.
///
/// Not collective. Also throws an Error unless the simulation has sync::Sequential or
/// Options::sequential.
template <class Checkpoint = checkpoint::Full, class... Arguments>
CheckResult check(Simulation<Arguments...>& simulation,
                  typename Simulation<Arguments...>::Time end) {
  detail::Engine& engine = detail::engine_of(simulation);
  auto not_compared = detail::run_checked<detail::KernelFor<Arguments...>, Checkpoint>(engine, end);
  return {engine.summary(), std::move(not_compared)};
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
