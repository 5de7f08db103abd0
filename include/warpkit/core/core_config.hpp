// What the typed core is compiled for: the model, and those parts of the policies that touch each
// event. Simulations that differ only in the rest share one core.
#pragma once

#include <warpkit/model/types.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

template <class T>
using PerLpMember = typename T::PerLp;
template <class T>
using MarkMember = typename T::Mark;
template <class Lp>
using CheckpointMember = typename Lp::Checkpoint;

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

}  // namespace warpkit::detail
