// The log of checkpoint::Automatic and Periodic: events, and the identity that their sends got.
//
// An LP is copied when it is first touched in an epoch, and the log is kept from the start of the
// epoch that holds the first uncommitted event. A rollback restores the copy and coasts forward. It
// finds what to cancel by running the undone events again, on a scratch copy.
#pragma once

#include <cstring>
#include <deque>
#include <span>

#include <warpkit/core/history/chains.hpp>
#include <warpkit/core/history/checkpoints.hpp>
#include <warpkit/core/payloads.hpp>
#include <warpkit/core/record.hpp>
#include <warpkit/policy/setting.hpp>

namespace warpkit::detail {

template <class Model>
struct ReplayBackend : Backend<Model, true> {
  Vector<EventHeader>* sends;  ///< null while coasting

  template <class E>
  void post(const Key& key, LpId target, E&& event) const {
    consume(std::forward<E>(event));
    if (sends != nullptr) sends->push_back({key, target, 0});
  }
};

/// Runs a logged event again: to coast forward, or to find the sends that a rollback must cancel.
/// Returns whether a handler ran. One that throws leaves the LP as it did the first time.
template <class Lp, class Model, class Event>
[[gnu::noinline]] bool replay(Lp& lp, SystemState<Lp>& core, const Event& event,
                              const Environment<Model>& world, Vector<EventHeader>* sends) {
  if (update_timer_cancel(core.sends, event)) return false;
  Context<Lp, ReplayBackend<Model>> context({{&world}, sends}, core, event.target, event.key);
  try {
    Model::with_kind(event.kind(), [&]<class L, class E>(Kind<L, E>) {
      if constexpr (std::same_as<L, Lp>)
        static_cast<void>(
            static_cast<L&>(lp).handle(Payloads<Model, Event>::template get<E>(event), context));
    });
  } catch (...) {
    rethrow_if_out_of_memory();
  }
  return true;
}

template <class Config, class Lp>
struct InputEntry : Executed<typename Config::Event> {
  static constexpr bool periodic = Record<Config, Lp>::Keeper::periodic;
  /// An LP of a few words lies in every entry.
  static constexpr bool inlined = std::is_trivially_copyable_v<Lp> && sizeof(Lp) <= 96 && !periodic;

  struct Inlined {
    SystemState<Lp> core;
    Lp state;
  };
  struct Pooled {
    typename Checkpoints<Lp>::Copy* copy;
    [[no_unique_address]] OnlyIf<Config::watches_commits, std::uint64_t, 1> sends;
  };

  InputEntry() {}  // NOLINT(modernize-use-equals-default,cppcoreguidelines-pro-type-member-init)

  /// How the LP was before this event, or null.
  auto* copy() {
    if constexpr (inlined) {
      return &before;
    } else {
      return before.copy;
    }
  }

  [[nodiscard]] std::uint64_t sends_before() const {
    if constexpr (inlined) {
      return before.core.sends;
    } else {
      return before.sends;
    }
  }

  [[no_unique_address]] decltype(Record<Config, Lp>::mark) mark;
  [[no_unique_address]] OnlyIf<Config::holds, Stamp, 0> gvt;
  union {
    std::conditional_t<inlined, Inlined, Pooled> before;
  };
};

struct NoCheckpoints {
  explicit NoCheckpoints(Arena& /*arena*/) {}
  static std::size_t size() { return 0; }
  static std::size_t owned_bytes() { return 0; }
};

template <class Config, class Lp>
class InputLog : public Chains<InputEntry<Config, Lp>> {
  using Entry = InputEntry<Config, Lp>;
  using Model = typename Config::Model;
  using LpRecord = Record<Config, Lp>;
  using Copy = typename Checkpoints<Lp>::Copy;
  using Chains<Entry>::entries_;

 public:
  static constexpr bool allows_unlogged_events = true;

  InputLog(Arena& arena, const Setting& setting, PayloadsOf<Config>& payloads)
      : Chains<Entry>(arena),
        copies_(arena),
        epochs_(std::min(setting.memory / 16 / setting.layout.threads, std::size_t{1} << 28U),
                setting.options.checkpoint_interval),
        payloads_(&payloads),
        setting_(&setting) {}

  /// Logs the event, and calls `handle(keep)` unless it is a TimerCancel or a cancelled timer.
  template <class E>
  [[gnu::always_inline]] void execute(LpRecord& record, const typename Config::Event& event,
                                      std::uint32_t identity, [[maybe_unused]] Stamp gvt,
                                      const auto& saving, const auto& handle) {
    Entry& entry = this->begin_entry(event, record.last);
    entry.send_ref = identity;
    entry.mark = record.mark;
    if constexpr (Config::holds) entry.gvt = gvt;
    const auto announce = [&] {
      if (!would_skip_handler(event, record.core.sends)) saving();
    };
    if constexpr (Entry::inlined) {
      announce();
      new (&entry.before) typename Entry::Inlined{record.core, record.state};
    } else {
      bool due = record.last < epoch_;
      if constexpr (Entry::periodic) due = due || ++record.extra >= epochs_.interval();
      entry.before.copy = nullptr;
      if (due) [[unlikely]] {
        announce();
        entry.before.copy = checkpoint(record);
      }
      if constexpr (Config::watches_commits) entry.before.sends = record.core.sends;
      if constexpr (!Inline<E>) payload_bytes_ += payloads_->template bytes<E>(event);
    }
    const bool skipped = skips_handler<E>(record.core.sends, event);
    this->append(entry, record.last, skipped);
    if constexpr (!std::same_as<E, TimerCancel>) {
      if (!skipped) [[likely]]
        handle([](const E& /*event*/, const auto& /*result*/) {});
    }
  }

  static void sent(const EventHeader& /*send*/) {}

  /// As StateLog::undo.
  Effort undo(LpRecord& record, std::span<const std::uint64_t> undone,
              const Environment<Model>& world, const auto& cancel, const auto& unprocess) {
    const SystemState<Lp> present = record.core;
    Effort effort;
    auto* scratch = entries_[undone.back()].copy();
    const bool coasts = scratch == nullptr;
    if constexpr (!Entry::inlined) {
      if (coasts) scratch = coast_to(undone.back(), world, effort);
      if constexpr (Entry::periodic)
        record.extra = coasts ? static_cast<std::uint32_t>(effort.replayed) : epochs_.interval();
      epochs_.rolled_back();
      effort.events += epochs_.copy_cost() * (coasts ? 2 : 1);
    }
    record.core = scratch->core;
    Checkpoints<Lp>::assign(record.state, scratch->state);

    for (auto number = undone.rbegin(); number != undone.rend(); ++number) {
      Entry& entry = entries_[*number];
      sends_.clear();
      effort.replayed += replay(scratch->state, scratch->core, entry.event, world, &sends_);
      for (const EventHeader& send : sends_) cancel({send.key, send.target, entry.send_ref}, entry);
    }
    if (std::memcmp(&present, &scratch->core, sizeof(Random) + sizeof(present.sends)) != 0) {
      const EventHeader& newest = entries_[undone[0]].event;
      world.not_repeatable(newest.target, newest.key.time);
    }
    if constexpr (!Entry::inlined) {
      if (coasts) copies_.drop_newest();
    }
    for (const std::uint64_t number : undone) unprocess(entries_[number]);
    effort.events += static_cast<double>(undone.size());
    return effort;
  }

  /// As StateLog::commit.
  template <bool Each>
  void commit(const Key& bound, auto& /*kernel*/, const auto& visit) {
    this->template commit_before<Each>(bound, [&](Entry& entry) {
      if (!entry.skipped_handler()) visit(entry);
    });
    drop_old();
  }

  static void forget(LpRecord& /*record*/) {}

  void end_epochs_if_due([[maybe_unused]] double event_seconds) {
    if constexpr (!Entry::inlined) {
      const std::size_t events = this->end() - epoch_;
      if (epochs_.is_over(events, events * sizeof(Entry) + payload_bytes_, event_seconds))
        end_epoch();
    }
  }

  /// Ends the epoch, and frees all that no rollback can need.
  void shed() {
    if constexpr (!Entry::inlined) {
      if (epoch_ != this->end()) end_epoch();
      drop_old();
      copies_.shed();
    }
  }

  [[nodiscard]] bool has_checkpoints() const { return copies_.size() > 0; }
  [[nodiscard]] std::size_t bytes() const { return copies_.owned_bytes(); }

  [[nodiscard]] std::size_t uncommitted_bytes() const {
    if (this->uncommitted() == 0) return 0;
    // An event stands for its send, which is pending somewhere.
    return this->uncommitted() * (sizeof(Entry) + sizeof(typename Config::Event)) +
           (copies_.owned_bytes() + copies_.size() * sizeof(Copy)) / entries_.size() *
               this->uncommitted();
  }

  [[nodiscard]] static std::size_t bytes_of([[maybe_unused]] const Entry& entry) {
    if constexpr (!Entry::inlined) {
      if (entry.before.copy != nullptr)
        return sizeof(Entry) + sizeof(Copy) + entry.before.copy->owned;
    }
    return sizeof(Entry);
  }

 private:
  struct Epoch {
    std::uint64_t end;  ///< in the log
    std::size_t copies;
  };

  /// A simulated run must not depend on the speed of this machine.
  [[nodiscard]] double now() const { return timed_ ? setting_->clock() : 0; }

  [[gnu::noinline]] Copy* checkpoint(LpRecord& record) {
    const bool timed = timed_ && epochs_.wants_timing();
    const double began = timed ? now() : 0;
    Copy& copy = copies_.add(record.core, record.state);
    if (timed) epochs_.copy_took(now() - began);
    epochs_.copied(sizeof(Copy) + copy.owned, record.last < epoch_);
    ++epoch_copies_;
    this->copied_bytes_ += sizeof(Copy) + copy.owned;
    if constexpr (Entry::periodic) record.extra = 0;
    return &copy;
  }

  /// A new copy of the LP as it was before an entry that has none.
  Copy* coast_to(std::uint64_t number, const Environment<Model>& world, Effort& effort) {
    const double began = now();
    path_.clear();
    do {
      path_.push_back(number = this->previous(number));
    } while (entries_[number].copy() == nullptr);
    const double found = now();
    Copy& lp = copies_.add(entries_[number].copy()->core, entries_[number].copy()->state);
    const double copied = now();
    for (; !path_.empty(); path_.pop_back())
      effort.replayed += replay(lp.state, lp.core, entries_[path_.back()].event, world, nullptr);
    // Coasting counts twice, since it also brings the next round of copies nearer.
    effort.events = 2 * epochs_.coasted(effort.replayed, found - began + now() - copied);
    return &lp;
  }

  void end_epoch() {
    epochs_.end(this->end() - epoch_);
    past_.push_back({epoch_ = this->end(), std::exchange(epoch_copies_, 0)});
    payload_bytes_ = 0;
  }

  void drop_old() {
    std::uint64_t kept = this->first_uncommitted();
    if constexpr (!Entry::inlined) {
      for (kept = entries_.begin();
           !past_.empty() && past_.front().end <= this->first_uncommitted(); past_.pop_front()) {
        kept = past_.front().end;
        copies_.drop_oldest(past_.front().copies);
      }
    }
    if constexpr (PayloadsOf<Config>::any_boxed) {
      entries_.pass_while(entries_.begin(), kept, [&](const Entry& entry) {
        if (!entry.undone()) payloads_->destroy(entry.event);
        return true;
      });
    }
    entries_.drop_before(kept);
  }

  std::uint64_t epoch_ = entries_.end();  ///< where the present one begins
  std::size_t payload_bytes_ = 0;         ///< in the present epoch
  std::size_t epoch_copies_ = 0;
  OnlyIf<!Entry::inlined, std::deque<Epoch>, 0> past_;
  std::conditional_t<Entry::inlined, NoCheckpoints, Checkpoints<Lp>> copies_;
  Epochs epochs_;
  PayloadsOf<Config>* payloads_;
  const Setting* setting_;
  bool timed_ = !setting_->layout.simulated;
  Vector<std::uint64_t> path_;
  Vector<EventHeader> sends_;
};

}  // namespace warpkit::detail
