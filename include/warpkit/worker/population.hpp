// One worker's LPs of one type and, where events can be undone, the log of what they executed.
#pragma once

#include <cstdint>
#include <memory>
#include <variant>
#include <vector>

#include <warpkit/model/context.hpp>
#include <warpkit/policy/config.hpp>
#include <warpkit/storage/log.hpp>

namespace warpkit::detail {

template <class Lp, class E, class Model>
struct HandlerResult {
  static constexpr bool exists =
      requires(Lp & lp, const E& event, MutedContext<Lp, Model>& context) {
    lp.handle(event, context);
  };
  static_assert(exists,
                "An LP lists an event that it does not handle: add "
                "`void handle(const Event&, auto& lp)`, with the const, or take the event out "
                "of its Events<...>.");
  using Raw = decltype(std::declval<Lp&>().handle(std::declval<const E&>(),
                                                  std::declval<MutedContext<Lp, Model>&>()));
  using type = std::conditional_t<std::is_void_v<Raw>, std::monostate, Raw>;
};

/// What a checkpoint policy may know of an LP type.
template <class Lp, class Model>
struct Facts {
  template <class E>
  using Result = typename HandlerResult<Lp, E, Model>::type;

  /// An event as it was about to be handled.
  struct Moment {
    Key key;
    Core<Lp> core;
    mp::mp_rename<mp::mp_push_front<EventsOf<Lp>, Cancellation>, std::variant> payload;
  };
};

/// The end of an LP's chain through the log.
struct Past {
  Stamp last_time = 0;
  std::uint64_t last = 0;  ///< the number of its latest entry
  std::uint32_t tombstones = 0;
};

struct NoKeeper {
  using Saved = Nothing<0>;
  using Extra = Nothing<3>;
  explicit NoKeeper(const Setting& /*setting*/) {}
};

template <class Config, class Lp, bool = Config::speculates>
struct KeeperOf : Type<NoKeeper> {};

template <class Config, class Lp>
struct KeeperOf<Config, Lp, true>
    : Type<typename Config::template CheckpointOf<Lp>::template Keeper<
          Lp, Facts<Lp, typename Config::Model>>> {};

/// Whether an event passes its LP by: the cancellation of a timer, or that timer.
constexpr std::uint64_t silence_for(const Key& timer) {
  return (timer.count() << 1U | 1U) & tag_mask;
}

constexpr bool is_silent(const EventHeader& event, std::uint64_t sends) {
  return event.kind() == cancel_tag ||
         ((sends & tag_mask) == silence_for(event.key) && event.key.sender() == event.target);
}

template <class Config, class TheLp>
struct Population {
  using Lp = TheLp;
  using Keeper = typename KeeperOf<Config, Lp>::type;
  using Saved = typename Keeper::Saved;

  struct Identity {
    LpId id = host;  ///< `host` if the slot is free
    std::uint32_t moves = 0;
  };

  struct Record {
    template <class Make>
    Record(const Core<Lp>& initial, const Make& make) : core(initial), state(make()) {}

    Core<Lp> core;
    [[no_unique_address]] std::conditional_t<Config::speculates, Past, Nothing<4>> past{};
    [[no_unique_address]] std::conditional_t<Config::marks, typename Config::Mark, Nothing<5>>
        mark{};
    [[no_unique_address]] typename Config::SyncPerLp sync{};
    [[no_unique_address]] typename Config::BalancePerLp load{};
    [[no_unique_address]] std::conditional_t<Config::moves, Identity, Nothing<6>> identity{};
    [[no_unique_address]] typename Keeper::Extra extra{};
    Lp state;
  };

  /// An executed event, and how its LP was before. It is trivial apart from `saved`, which exists
  /// while `has_saved()`.
  struct Entry {
    Entry() {}   // NOLINT(modernize-use-equals-default,cppcoreguidelines-pro-type-member-init)
    ~Entry() {}  // NOLINT(modernize-use-equals-default)
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;

    typename Config::Event event;
    union {
      Core<Lp> core;
    };
    std::uint32_t back;        ///< how many entries earlier the LP's previous one is
    std::uint32_t first_send;  ///< the low bits of the number of its first send
    [[no_unique_address]] decltype(Record::mark) mark;
    union {
      Saved saved;
    };

    [[nodiscard]] bool undone() const { return event.target == host; }
    [[nodiscard]] bool has_saved() const { return !undone() && !is_silent(event, core.sends); }
  };

  /// All that it takes to cancel a send.
  struct Send : EventHeader {
    [[no_unique_address]] std::conditional_t<Config::holds, std::uint8_t, Nothing<0>> offset_bin;
  };

  struct History {
    History(Arena& arena, const Setting& setting) : events(arena), sends(arena), keeper(setting) {}
    History(const History&) = delete;
    History& operator=(const History&) = delete;
    ~History() {
      for (auto number = events.begin(); number != events.end(); ++number) {
        if (events[number].has_saved()) std::destroy_at(&events[number].saved);
      }
    }

    /// The number of the first send of entry `number`, or of the entry to come.
    std::uint64_t first_send(std::uint64_t number) {
      if (number == events.end()) return sends.end();
      return sends.begin() +
             (events[number].first_send - static_cast<std::uint32_t>(sends.begin()));
    }

    /// The entries from `orderly` on are handled events at rising times, none of them undone.
    void disorder() { orderly = events.end(); }

    Log<Entry> events;
    Log<Send> sends;
    std::uint64_t orderly = 0;
    Stamp last_time = 0;
    Keeper keeper;
  };

  struct NoHistory {
    NoHistory(Arena& /*arena*/, const Setting& /*setting*/) {}
  };

  struct Parts {
    Arena& arena;
    const Setting& setting;
  };
  explicit Population(const Parts& parts) : history(parts.arena, parts.setting) {}

  std::vector<Record, PageAllocator<Record>> records;
  [[no_unique_address]] std::conditional_t<Config::speculates, History, NoHistory> history;
  std::vector<std::uint32_t> free_slots;  ///< left by LPs that moved away
};

}  // namespace warpkit::detail
