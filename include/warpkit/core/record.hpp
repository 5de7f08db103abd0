// An LP as its worker keeps it, and what a checkpoint policy may know of its type.
#pragma once

#include <cstdint>
#include <variant>

#include <warpkit/model/context.hpp>
#include <warpkit/policy/hook.hpp>
#include <warpkit/storage/lp_queues.hpp>

namespace warpkit::detail {

template <class Lp, class E, class Model>
struct HandlerResult {
  using Raw = decltype(std::declval<Lp&>().handle(std::declval<const E&>(),
                                                  std::declval<MutedContext<Lp, Model>&>()));
  using type = std::conditional_t<std::is_void_v<Raw>, std::monostate, Raw>;
};

template <class Lp, class Model>
struct Facts {
  template <class E>
  using Result = typename HandlerResult<Lp, E, Model>::type;

  /// An event as it was about to be handled.
  struct Moment {
    Key key;
    SystemState<Lp> core;
    mp::mp_rename<mp::mp_push_front<EventsOf<Lp>, TimerCancel>, std::variant> payload;
  };
};

struct NoKeeper {
  using Extra = Nothing<3>;
};

template <class Config, class Lp, bool = Config::speculates>
struct KeeperOf : Type<NoKeeper> {};

template <class Config, class Lp>
struct KeeperOf<Config, Lp, true>
    : Type<typename Config::template CheckpointOf<Lp>::template Keeper<
          Lp, Facts<Lp, typename Config::Model>>> {};

/// A Keeper saves and restores one LP type for a checkpoint policy. Those of checkpoint::Automatic
/// and Periodic use an InputLog. Any other, even if derived from them, uses a StateLog.
template <class Keeper>
concept UsesInputLog = std::same_as<typename Keeper::Replayed, Keeper>;

template <class Keeper>
concept IsPeriodic = UsesInputLog<Keeper> && Keeper::periodic;

template <class Config, class TheLp>
struct Record {
  using Lp = TheLp;
  using Keeper = typename KeeperOf<Config, Lp>::type;

  struct MigrationInfo {
    LpId id = host;  ///< `host` if the slot is free
    std::uint32_t moves = 0;
    Stamp latest = 0;  ///< the time of its latest event
  };

  Record(const SystemState<Lp>& initial, const auto& make) : core(initial), state(make()) {}

  SystemState<Lp> core;
  /// The number of its latest entry in the log.
  [[no_unique_address]] OnlyIf<Config::speculates, std::uint64_t, 0> last{};
  [[no_unique_address]] std::conditional_t<Config::marks, typename Config::Mark, Nothing<5>> mark{};
  [[no_unique_address]] OnlyIf<Config::parks, LpQueue<typename Config::Event>, 2> queue{};
  [[no_unique_address]] typename Config::SyncPerLp sync{};
  [[no_unique_address]] typename Config::BalancePerLp load{};
  [[no_unique_address]] OnlyIf<Config::migrates_while_running, MigrationInfo, 1> migration{};
  [[no_unique_address]] std::conditional_t<IsPeriodic<Keeper>, std::uint32_t,
                                           typename Keeper::Extra>
      extra{};
  Lp state;
};

// A TimerCancel sorts just before its timer, and is recorded in the low bits of the LP's count of
// sends. Neither of the two events runs a handler.

constexpr std::uint64_t cancelled_timer_bits(const Key& timer) {
  return (timer.count() << 1U | 1U) & tag_mask;
}

/// Whether the event is a TimerCancel, or the timer that the last one cancelled.
constexpr bool would_skip_handler(const EventHeader& event, std::uint64_t sends) {
  return event.kind() == cancel_tag || ((sends & tag_mask) == cancelled_timer_bits(event.key) &&
                                        event.key.sender() == event.target);
}

[[gnu::noinline]] inline bool update_timer_cancel(std::uint64_t& sends, const EventHeader& event) {
  const bool skipped = would_skip_handler(event, sends);
  sends = (sends & ~tag_mask) | (event.kind() == cancel_tag ? cancelled_timer_bits(event.key) : 0);
  return skipped;
}

/// Records a timer's cancellation, or consumes it when that timer arrives. Returns true if no
/// handler is to run.
template <class E>
[[gnu::always_inline]] inline bool skips_handler(std::uint64_t& sends, const EventHeader& event) {
  if (!std::same_as<E, TimerCancel> && (sends & tag_mask) == 0) [[likely]]
    return false;
  return update_timer_cancel(sends, event);
}

}  // namespace warpkit::detail
