// Sorts the policies onto their axes, fills in the defaults, and refuses what makes no sense.
#pragma once

#include <algorithm>
#include <type_traits>

#include <warpkit/balance/automatic.hpp>
#include <warpkit/cancellation/policy.hpp>
#include <warpkit/checkpoint/automatic.hpp>
#include <warpkit/checkpoint/partial.hpp>
#include <warpkit/checkpoint/periodic.hpp>
#include <warpkit/gvt/automatic.hpp>
#include <warpkit/gvt/blocking.hpp>
#include <warpkit/hold/policy.hpp>
#include <warpkit/model/copyable.hpp>
#include <warpkit/model/types.hpp>
#include <warpkit/observe/policy.hpp>
#include <warpkit/storage/event.hpp>
#include <warpkit/sync/automatic.hpp>

namespace warpkit::detail {

template <class T>
using PerLpMember = typename T::PerLp;
template <class T>
using MarkMember = typename T::Mark;
template <class Lp>
using CheckpointMember = typename Lp::Checkpoint;

/// What the typed core is compiled for: the model, and those parts of the policies that touch each
/// event. Simulations that differ only in the rest share one core.
///
/// `TheMarker` is the sync policy if events carry its `Mark`, and else void.
template <class TheModel, class Checkpoint, class TheMarker, class PerLp, class TheBalance,
          class TheObserver, bool Sequential, bool Speculates, bool Parks, bool Holds, bool Lazy,
          bool Moves>
struct CoreConfig {
  using Model = TheModel;
  using Marker = TheMarker;
  using Balance = TheBalance;
  using Observer = TheObserver;
  template <class Lp>
  using CheckpointOf = mp::mp_eval_or<Checkpoint, CheckpointMember, Lp>;

  static constexpr bool sequential = Sequential;
  static constexpr bool speculates = Speculates;
  static constexpr bool parks = Parks;
  static constexpr bool holds = Holds;
  static constexpr bool lazy = Lazy;
  static constexpr bool migrates_while_running = Moves;
  static constexpr bool marks = !std::is_void_v<Marker>;
  /// Each worker executes in key order, and an LP's state is all that an event leaves behind.
  static constexpr bool plain_order = !parks && !marks;
  static constexpr bool watches_commits =
      requires(typename Observer::Probe & probe, const EventHeader& event) {
    probe.committed(event, std::uint64_t{});
  };

  using Mark = mp::mp_eval_or<Nothing<0>, MarkMember, Marker>;
  using SyncPerLp = PerLp;
  using BalancePerLp = mp::mp_eval_or<Nothing<2>, PerLpMember, Balance>;
  using Event = detail::Event<Model::payload_bytes, Mark>;
};

template <Axis On, class... Policies>
inline constexpr int given_on = (0 + ... + int{PolicyOn<Policies, On>});

template <Axis On, class Default, class... Policies>
using PolicyFor = mp::mp_first<mp::mp_append<
    std::conditional_t<PolicyOn<Policies, On>, mp::mp_list<Policies>, mp::mp_list<>>...,
    mp::mp_list<Default>>>;

template <class Sync>
concept Speculates = !requires {
  requires !Sync::speculates;
};
// Each of these is false for a policy without that member.
template <class Sync>
concept Lockstep = Sync::lockstep;
template <class Sync>
concept Parks = Sync::parks;
template <class Gvt>
concept Exact = Gvt::exact;

/// Whether a sync policy needs an empty network at each GVT.
template <class Sync>
concept NeedsExactGvt = Lockstep<Sync> || !Speculates<Sync>;

template <class Balance>
concept Directs = requires {
  typename Balance::Director;
};

template <class Lp>
using NamesCheckpoint = mp::mp_valid<CheckpointMember, Lp>;
template <class Lp>
using CanBeCopied = mp::mp_bool<is_copyable<Lp> && std::is_move_assignable_v<Lp>>;

template <class Sync>
concept RunsInWindows = std::same_as<Sync, sync::Automatic> || std::same_as<Sync, sync::Windowed>;

template <class T>
struct AsLps : Type<Lps<T>> {};
template <class... T>
struct AsLps<Lps<T...>> : Type<Lps<T...>> {};

template <class LpTypes, class... Policies>
struct Config {
  using Model = detail::Model<typename AsLps<LpTypes>::type>;
  /// Completes Model here, so that Clang follows its `static_assert`s with no other errors.
  using Time = typename Model::Time;

  /// Whoever names a policy is studying it, and gets Time Warp throughout.
  static constexpr bool names_none = given_on<Axis::observe, Policies...> == sizeof...(Policies) &&
                                     mp::mp_none_of<typename Model::Types, NamesCheckpoint>::value;
  using Sync =
      PolicyFor<Axis::sync, std::conditional_t<names_none, sync::Automatic, sync::TimeWarp>,
                Policies...>;
  static constexpr bool windows = RunsInWindows<Sync>;
  using Checkpoint = PolicyFor<Axis::checkpoint, checkpoint::Automatic, Policies...>;
  using Gvt =
      PolicyFor<Axis::gvt, std::conditional_t<NeedsExactGvt<Sync>, gvt::Blocking, gvt::Automatic>,
                Policies...>;
  using Hold = PolicyFor<Axis::hold, hold::None, Policies...>;
  using Cancellation = PolicyFor<Axis::cancellation, cancellation::Aggressive, Policies...>;
  static constexpr bool lazy = std::same_as<Cancellation, cancellation::Lazy>;

  template <class Lp>
  using CheckpointOf = mp::mp_eval_or<Checkpoint, CheckpointMember, Lp>;
  template <class Lp>
  using IsCopied = mp::mp_contains<mp::mp_list<checkpoint::Automatic, checkpoint::Full,
                                               checkpoint::Periodic, checkpoint::Partial>,
                                   CheckpointOf<Lp>>;

  /// Whether a run may use fewer workers than it has. Other policies need all of them, or are named
  /// in order to study them on the given layout.
  static constexpr bool can_reduce_workers =
      (std::same_as<Sync, sync::TimeWarp> || windows) &&
      (std::same_as<Gvt, gvt::Automatic> ||
       std::same_as<Gvt, gvt::Orchestra>)&&std::same_as<Hold, hold::None> &&
      !lazy;
  /// An LP that is never copied may rely on staying where it is.
  using Balance =
      PolicyFor<Axis::balance,
                std::conditional_t<can_reduce_workers &&
                                       mp::mp_all_of<typename Model::Types, IsCopied>::value,
                                   balance::Automatic, balance::None>,
                Policies...>;
  using Observer = PolicyFor<Axis::observe, observe::None, Policies...>;

  static constexpr bool sequential = std::same_as<Sync, sync::Sequential>;
  /// Whether events may be undone. Under a policy with windows, LPs that cannot be copied rule it
  /// out.
  static constexpr bool speculates =
      windows ? mp::mp_all_of<typename Model::Types, CanBeCopied>::value : Speculates<Sync>;
  static constexpr bool holds = !std::same_as<Hold, hold::None>;
  static constexpr bool migrates_in_pauses = Directs<Balance>;
  static constexpr bool migrates_while_running =
      !std::same_as<Balance, balance::None> && !migrates_in_pauses;
  static constexpr bool crosses_ranks = migrates_in_pauses && requires {
    requires Balance::crosses_ranks;
  };
  /// Whether the run may be by Worker, and not only in windows or by one kernel alone.
  static constexpr bool has_workers = !sequential && (speculates || !windows);
  /// Whether a Director pauses the workers to change how the run goes on.
  static constexpr bool has_director = migrates_in_pauses || windows;

  template <Axis On>
  static constexpr int given = given_on<On, Policies...>;

  static constexpr bool is_sound = given<Axis::checkpoint> + given<Axis::gvt> + given<Axis::sync> +
                                       given<Axis::hold> + given<Axis::balance> +
                                       given<Axis::observe> + given<Axis::cancellation> ==
                                   sizeof...(Policies);
  static_assert(is_sound,
                "An argument after the first is not a policy. List several LP types as "
                "warpkit::Lps<A, B>; give a policy of your own `axis` and `name`.");
  static_assert(std::max({given<Axis::checkpoint>, given<Axis::gvt>, given<Axis::sync>,
                          given<Axis::hold>, given<Axis::balance>, given<Axis::observe>,
                          given<Axis::cancellation>}) <= 1,
                "Two policies are on the same axis: keep one.");
  static_assert(
      sync::Policy<Sync> && gvt::Policy<Gvt> && hold::Policy<Hold> && balance::Policy<Balance> &&
          observe::Policy<Observer>,
      "A policy lacks a member that its axis needs: see the concept `Policy` in its namespace.");
  static_assert(
      speculates || given<Axis::checkpoint> == 0,
      "This sync policy never rolls back, so it takes no checkpoint policy: leave that out.");
  static_assert(
      speculates || !holds,
      "This sync policy cancels no event, so holding gains nothing: leave the hold policy out.");
  static_assert((speculates && lazy) || std::same_as<Cancellation, cancellation::Aggressive>,
                "The cancellation policy is cancellation::Aggressive or, if the sync policy rolls "
                "back, Lazy.");
  static_assert(
      !sequential || (given<Axis::gvt> == 0 && !migrates_while_running && !has_director),
      "sync::Sequential has one worker, so it takes no gvt or balance policy: leave that out.");
  static_assert(
      sequential || !NeedsExactGvt<Sync> || Exact<Gvt>,
      "This sync policy needs an empty network at each GVT: choose gvt::Blocking, or leave "
      "the gvt policy out.");

  static_assert(
      !windows || (!migrates_while_running && !lazy && given<Axis::checkpoint> == 0 &&
                   mp::mp_none_of<typename Model::Types, NamesCheckpoint>::value),
      "Windows take no checkpoint policy, no lazy cancellation and no balance policy that "
      "moves LPs while they run: leave that out, or choose sync::TimeWarp.");

  /// These two do nothing within a kernel.
  using CoreBalance = std::conditional_t<std::same_as<Balance, balance::Automatic> ||
                                             std::same_as<Balance, balance::Anywhere>,
                                         balance::None, Balance>;
  using Core = CoreConfig<Model, Checkpoint,
                          std::conditional_t<mp::mp_valid<MarkMember, Sync>::value, Sync, void>,
                          mp::mp_eval_or<Nothing<1>, PerLpMember, Sync>, CoreBalance, Observer,
                          sequential, speculates, Parks<Sync>, holds, lazy, migrates_while_running>;
};

}  // namespace warpkit::detail
