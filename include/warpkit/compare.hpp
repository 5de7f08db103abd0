// Runs one model under each of several policies, and checks that all give the same result.
#pragma once
#include <warpkit/host/enter.inc>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <warpkit/warpkit.hpp>

namespace warpkit {

/// The policies to compare.
template <class... Policies>
struct Among {};

/// The result of the run under one policy.
struct Trial {
  std::string policy;
  Summary summary;
  std::uint64_t digest = 0;
  std::string skipped;  ///< why the policy could not run; empty if it did
};

/// How `compare` runs. Every run gets `options`, and `after_each` is called as each trial ends.
struct CompareOptions {
  Options options{};
  std::string only{};  ///< run just the policy of this name; its namespace may be left out
  std::function<void(const Trial&)> after_each{};
};

namespace detail {

template <Axis On>
constexpr auto policies_on() {
  if constexpr (On == Axis::checkpoint) {
    return Among<checkpoint::Automatic, checkpoint::Full, checkpoint::Periodic,
                 checkpoint::Reverse>{};
  } else if constexpr (On == Axis::gvt) {
    return Among<gvt::Orchestra, gvt::Blocking, gvt::Overlapped, gvt::Mattern, gvt::Bucketed,
                 gvt::SinglePhase, gvt::Pipelined>{};
  } else if constexpr (On == Axis::sync) {
    return Among<sync::Sequential, sync::TimeWarp, sync::Optimistic, sync::Batched, sync::Window,
                 sync::Speculative, sync::Adaptive, sync::Adept, sync::Bsp, sync::Conservative,
                 sync::Throttled, sync::Automatic, sync::Windowed>{};
  } else if constexpr (On == Axis::hold) {
    return Among<hold::None, hold::Fixed, hold::Adaptive, hold::UntilDue>{};
  } else if constexpr (On == Axis::cancellation) {
    return Among<cancellation::Aggressive, cancellation::Lazy>{};
  } else {
    static_assert(On == Axis::balance, "Observers change no run: name those to try in Among<>.");
    return Among<balance::None, balance::Work, balance::VirtualTime, balance::Speculation,
                 balance::Automatic, balance::Anywhere, balance::Backlog>{};
  }
}

/// Whether a policy can run beside a sync policy; Config refuses the pairs that cannot.
template <class Sync, class P>
constexpr bool fits() {
  constexpr bool sequential = std::same_as<Sync, sync::Sequential>;
  if (P::axis == Axis::checkpoint || std::same_as<P, cancellation::Lazy>)
    return Speculates<Sync> && !RunsInWindows<Sync>;
  if (P::axis == Axis::balance && RunsInWindows<Sync>)
    return std::same_as<P, balance::None> || Directs<P>;
  if (P::axis == Axis::hold) return Speculates<Sync> || std::same_as<P, hold::None>;
  if (P::axis == Axis::gvt) return !sequential && (!NeedsExactGvt<Sync> || Exact<P>);
  return P::axis != Axis::balance || !sequential || std::same_as<P, balance::None>;
}

template <bool Keep, class P>
using ListIf = std::conditional_t<Keep, mp::mp_list<P>, mp::mp_list<>>;

/// `undo` may be a template or overloaded, so it is found by the ambiguity that it causes.
template <class Lp>
concept LacksUndo = !std::is_final_v<Lp> && !NamesCheckpoint<Lp>::value && requires {
  &WithNames<Lp>::undo;
};
template <class Lp>
using SuitsReverse = mp::mp_bool<!LacksUndo<Lp>>;

template <class LpTypes, class Varied, class... Fixed>
Trial run_trial(const Options& options, auto& run) {
  static_assert(((Fixed::axis != Varied::axis) && ...),
                "compare varies this axis, so it cannot also be fixed: leave that policy out.");
  using Types = typename AsLps<LpTypes>::type;
  using Sync = PolicyFor<Axis::sync, sync::TimeWarp, Varied, Fixed...>;
  Trial trial;
  trial.policy = Varied::name;
  if constexpr (!fits<Sync, Varied>()) {
    trial.skipped = text("it does not fit ", Sync::name);
  } else if constexpr (std::same_as<Varied, checkpoint::Reverse> &&
                       !mp::mp_all_of<Types, SuitsReverse>::value) {
    trial.skipped = "an LP type has no `undo`";
  } else if constexpr (RunsInWindows<Varied> && mp::mp_any_of<Types, NamesCheckpoint>::value) {
    trial.skipped = "an LP type names its checkpoint policy";
  } else if (std::same_as<Varied, sync::Conservative> && options.lookahead == 0) {
    trial.skipped = "the model declares no lookahead";
  } else {
    // Every policy gets the layout that was asked for, unless balancing is what is studied.
    constexpr bool keeps_layout =
        given_on<Axis::balance, Varied, Fixed...> == 0 && !std::same_as<Sync, sync::Sequential>;
    using Kept = mp::mp_append<mp::mp_list<LpTypes>, ListIf<fits<Sync, Fixed>(), Fixed>...,
                               ListIf<keeps_layout, balance::None>>;
    mp::mp_rename<mp::mp_push_back<Kept, Varied>, Simulation> simulation(options);
    trial.digest = run(simulation);
    trial.summary = engine_of(simulation).summary();
  }
  return trial;
}

inline bool answers_to(std::string_view name, const std::string& only) {
  return only.empty() || name == only || name.ends_with("::" + only);
}

inline void require_same_result(const std::vector<Trial>& trials) {
  const Trial* first = nullptr;
  for (const Trial& trial : trials) {
    if (!trial.skipped.empty()) continue;
    if (first == nullptr) first = &trial;
    const std::uint64_t events = trial.summary.committed_events;
    if (trial.digest == first->digest && events == first->summary.committed_events) continue;
    for (const Trial* each : {first, &trial}) {
      const StopReason reason = each->summary.stop_reason;
      if (reason != StopReason::wall_limit && reason != StopReason::interrupted) continue;
      throw_error("the run under ", each->policy, " stopped early (", to_string(reason),
                  "), so its result cannot be compared.");
    }
    const auto describe = [](const Trial& each) {
      return text(each.policy, " gave digest ", hexadecimal(each.digest), " after ",
                  each.summary.committed_events, " events");
    };
    throw_error("the results differ: ", describe(*first), ", but ", describe(trial),
                ". Look for a wrong `undo`, a shallow copy, or state outside the LPs.");
  }
}

}  // namespace detail

/// The library's policies on an axis, except checkpoint::Partial and sync::PerType, which need the
/// model's help, and gvt::Automatic, whose two choices are listed.
template <Axis On>
inline constexpr auto every = detail::policies_on<On>();

/// Collective. Makes a Simulation for each policy, and calls `run(simulation)`, which builds the
/// model, runs it and returns a digest of the result. `Fixed` policies are left out where they do
/// not fit.
///
/// After the last run, throws an Error if two trials differ in digest or in committed events. Also
/// throws one if `how.only` names none of the policies, or one that cannot run. What `run` throws
/// passes through.
template <class LpTypes, class... Fixed, class... Policies, class Run>
std::vector<Trial> compare(Among<Policies...> /*policies*/, Run run,
                           const CompareOptions& how = {}) {
  if (!(detail::answers_to(Policies::name, how.only) || ...)) {
    detail::throw_error("there is no policy '", how.only,
                        "' among these:", detail::text(" ", Policies::name)..., ".");
  }
  std::vector<Trial> trials;
  const auto attempt = [&]<class Varied>(detail::Type<Varied>) {
    if (!detail::answers_to(Varied::name, how.only)) return;
    const Trial& trial =
        trials.emplace_back(detail::run_trial<LpTypes, Varied, Fixed...>(how.options, run));
    if (!how.only.empty() && !trial.skipped.empty())
      detail::throw_error(trial.policy, " cannot run: ", trial.skipped, ".");
    if (how.after_each) how.after_each(trial);
  };
  (attempt(detail::Type<Policies>{}), ...);
  detail::require_same_result(trials);
  return trials;
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
