// The log of a checkpoint policy that keeps something with every event: checkpoint::Full, Partial,
// Reverse, and those of users. It drives the policy's Keeper, and logs each send.
#pragma once

#include <memory>
#include <span>
#include <variant>

#include <warpkit/core/history/chains.hpp>
#include <warpkit/core/payloads.hpp>
#include <warpkit/core/record.hpp>
#include <warpkit/policy/setting.hpp>

namespace warpkit::detail {

/// It is trivial apart from `saved`, which exists while `handled()`.
template <class Config, class Lp>
struct StateEntry : Executed<typename Config::Event> {
  using Saved = typename Record<Config, Lp>::Keeper::Saved;
  static constexpr bool owns = !std::is_trivially_destructible_v<Saved> || requires(Saved & saved) {
    saved.heap_bytes();
  };

  StateEntry() {}   // NOLINT(modernize-use-equals-default,cppcoreguidelines-pro-type-member-init)
  ~StateEntry() {}  // NOLINT(modernize-use-equals-default)
  StateEntry(const StateEntry&) = delete;
  StateEntry& operator=(const StateEntry&) = delete;

  [[nodiscard]] std::uint64_t sends_before() const { return core.sends; }

  union {
    SystemState<Lp> core;
  };
  [[no_unique_address]] decltype(Record<Config, Lp>::mark) mark;
  [[no_unique_address]] OnlyIf<Config::holds, Stamp, 0> gvt;
  [[no_unique_address]] OnlyIf<owns, std::size_t, 1> bytes;
  union {
    Saved saved;
  };
};

template <class Config, class Lp>
class StateLog : public Chains<StateEntry<Config, Lp>> {
  using Entry = StateEntry<Config, Lp>;
  using Saved = typename Entry::Saved;
  using Model = typename Config::Model;
  using LpRecord = Record<Config, Lp>;
  using Chains<Entry>::entries_;

 public:
  /// A Keeper that keeps anything with the LP has to see all of its events.
  static constexpr bool allows_unlogged_events = std::is_empty_v<decltype(LpRecord::extra)>;

  StateLog(Arena& arena, const Setting& setting, PayloadsOf<Config>& payloads)
      : Chains<Entry>(arena), sends_(arena), keeper_(setting), payloads_(&payloads) {}
  StateLog(const StateLog&) = delete;
  StateLog& operator=(const StateLog&) = delete;
  ~StateLog() {
    for (auto number = entries_.begin(); number != entries_.end(); ++number) {
      if (entries_[number].handled()) std::destroy_at(&entries_[number].saved);
    }
  }

  /// Logs the event, and calls `handle(keep)` unless it is a TimerCancel or a cancelled timer.
  template <class E>
  [[gnu::always_inline]] void execute(LpRecord& record, const typename Config::Event& event,
                                      std::uint32_t /*identity*/, [[maybe_unused]] Stamp gvt,
                                      const auto& saving, const auto& handle) {
    Entry& entry = this->begin_entry(event, record.last);
    new (&entry.core) SystemState<Lp>(record.core);
    entry.mark = record.mark;
    entry.send_ref = static_cast<std::uint32_t>(sends_.end());
    if constexpr (Config::holds) entry.gvt = gvt;
    if (skips_handler<E>(record.core.sends, event)) return this->append(entry, record.last, true);
    if constexpr (!std::same_as<E, TimerCancel>) {
      [[maybe_unused]] const auto moment = [&](auto... /*instantiated only if used*/ none) {
        using Moment =
            mp::mp_first<mp::mp_list<typename Facts<Lp, Model>::Moment, decltype(none)...>>;
        return Moment{
            event.key, record.core,
            decltype(Moment::payload)(std::in_place_type<E>, payloads_->template get<E>(event))};
      };
      saving();
      const E& handled = payloads_->template get<E>(event);
      if constexpr (requires { keeper_.save_before(record.state, handled); }) {
        new (&entry.saved) Saved(keeper_.save_before(record.state, handled));
      } else {
        new (&entry.saved) Saved(keeper_.save(record.state, record.extra, moment));
      }
      if constexpr (Entry::owns) entry.bytes = 0;
      this->append(entry, record.last, false);
      handle(
          [&]<class Result>([[maybe_unused]] const E& payload, [[maybe_unused]] Result&& result) {
            WARPKIT_DETAIL_HOOK(keeper_.keep(entry.saved, payload, std::forward<Result>(result)));
          });
      if constexpr (Entry::owns) {
        saved_bytes_ += entry.bytes = weigh(entry.saved);
        this->copied_bytes_ += entry.bytes;
      }
    }
  }

  [[gnu::always_inline]] void sent(const EventHeader& send) {
    copy_header(*sends_.room(), send);
    sends_.append();
  }

  /// Takes the LP back to before the entries `undone`, newest first. Gives each of their sends to
  /// `cancel(send, entry)`, and each entry to `unprocess`. Returns the work beyond that.
  Effort undo(LpRecord& record, std::span<const std::uint64_t> undone,
              const Environment<Model>& world, const auto& cancel, const auto& unprocess) {
    const LpId id = entries_[undone[0]].event.target;
    for (const std::uint64_t number : undone) {
      Entry& entry = entries_[number];
      for (auto send = first_send(number), end = first_send(number + 1); send != end; ++send)
        cancel(sends_[send], entry);
      record.core = entry.core;
      if (entry.skipped_handler()) {
        unprocess(entry);
        continue;
      }
      const MutedContext<Lp, Model> context({&world}, record.core, id, entry.event.key);
      Model::with_kind(entry.event.kind(), [&]<class L, class E>(Kind<L, E>) {
        if constexpr (std::same_as<L, Lp>) {
          keeper_.undo(record.state, record.extra, entry.saved,
                       payloads_->template get<E>(entry.event), context);
        }
      });
      release(entry);
      unprocess(entry);
    }
    [[maybe_unused]] const auto replay = [&](auto& lp, const auto& moment) {
      SystemState<Lp> core = moment.core;
      MutedContext<Lp, Model> context({&world}, core, id, moment.key);
      const auto coast = [&]<class E>([[maybe_unused]] const E& payload) {
        if constexpr (!std::same_as<E, TimerCancel>) static_cast<void>(lp.handle(payload, context));
      };
      std::visit(coast, moment.payload);
    };
    WARPKIT_DETAIL_HOOK(keeper_.settle(record.state, record.extra, replay));
    return {};
  }

  /// Gives the handled events before `bound` to `visit`: all if `Each`, else the latest at least.
  template <bool Each>
  void commit(const Key& bound, auto& kernel, const auto& visit) {
    constexpr bool tells = requires(LpRecord & record, Saved & saved) {
      keeper_.commit(record.extra, saved, bound);
    };
    this->template commit_before<Each || tells || Entry::owns || PayloadsOf<Config>::any_boxed>(
        bound, [&](Entry& entry) {
          if (!entry.skipped_handler()) [[likely]] {
            visit(entry);
            if constexpr (tells) {
              if (const LpId id = entry.event.target;
                  !Config::migrates_while_running || kernel.has(id))
                keeper_.commit(kernel.template record<Lp>(id).extra, entry.saved, bound);
            }
            release(entry);
          }
          payloads_->destroy(entry.event);
        });
    sends_.drop_before(first_send(this->first_uncommitted()));
    entries_.drop_before(this->first_uncommitted());
  }

  /// Frees what the policy keeps with an LP that has nothing to undo.
  void forget(LpRecord& record) {
    if constexpr (requires { keeper_.forget(record.extra); }) {
      keeper_.forget(record.extra);
      record.extra = {};
    }
  }

  void end_epochs_if_due(double /*event_seconds*/) {}
  void shed() {}
  [[nodiscard]] static bool has_checkpoints() { return false; }

  /// Outside the pools.
  [[nodiscard]] std::size_t bytes() const { return saved_bytes_ + heap_bytes_of(keeper_); }

  [[nodiscard]] std::size_t uncommitted_bytes() const {
    return saved_bytes_ + this->uncommitted() * sizeof(Entry) +
           sends_.size() * sizeof(typename Config::Event);
  }

  [[nodiscard]] static std::size_t bytes_of([[maybe_unused]] const Entry& entry) {
    if constexpr (Entry::owns) return sizeof(Entry) + (entry.handled() ? entry.bytes : 0);
    return sizeof(Entry);
  }

 private:
  std::size_t weigh(const Saved& saved) {
    if constexpr (std::same_as<Saved, Lp>) {
      return weigher_.weigh(saved);
    } else {
      return HeapWeight::of(saved).bytes;
    }
  }

  void release(Entry& entry) {
    if constexpr (Entry::owns) saved_bytes_ -= entry.bytes;
    std::destroy_at(&entry.saved);
  }

  /// The number of the first send of entry `number`, or of the entry to come.
  std::uint64_t first_send(std::uint64_t number) {
    if (number == entries_.end()) return sends_.end();
    return sends_.begin() +
           (entries_[number].send_ref - static_cast<std::uint32_t>(sends_.begin()));
  }

  Log<EventHeader> sends_;
  typename LpRecord::Keeper keeper_;
  PayloadsOf<Config>* payloads_;
  CopyWeigher<Lp> weigher_;
  std::size_t saved_bytes_ = 0;
};

}  // namespace warpkit::detail
