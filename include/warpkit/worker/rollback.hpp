// Undoes executed events, and commits those that GVT has passed.
//
// An LP's entries form a chain through its population's log, in key order. Undoing walks that chain
// alone and leaves holes; committing moves the log's tail over holes and committed entries.
#pragma once

#include <bit>
#include <memory>
#include <variant>

#include <warpkit/worker/routing.hpp>

namespace warpkit::detail {

/// The LP's latest entry if that is still in the log, else null.
template <class Population>
auto* latest_entry(Population& population, const typename Population::Record& record) {
  auto& events = population.history.events;
  return record.past.last >= events.begin() ? &events[record.past.last] : nullptr;
}

/// Undoes an LP's latest event, which goes back among the pending ones unless it is `annihilated`.
template <class Site, class Population>
void undo_latest(Site& site, Population& population, typename Population::Record& record,
                 bool annihilated) {
  using Lp = typename Population::Lp;
  using Model = typename Site::Model;
  auto& history = population.history;
  const std::uint64_t number = record.past.last;
  auto& entry = history.events[number];
  const auto event = entry.event;

  for (auto send = history.first_send(number), end = history.first_send(number + 1); send != end;
       ++send) {
    cancel_send(site, history.sends[send]);
  }
  record.core = entry.core;
  record.mark = entry.mark;
  if (entry.has_saved()) {
    site.saved_heap_bytes -= heap_bytes_of(entry.saved);
    const MutedContext<Lp, Model> context({&site.environment}, record.core, event.target,
                                          event.key);
    Model::with_kind(event.kind(), [&]<class L, class E>(Kind<L, E>) {
      if constexpr (std::same_as<L, Lp>) {
        history.keeper.undo(record.state, record.extra, entry.saved,
                            site.payloads.template get<E>(event), context);
      }
    });
    std::destroy_at(&entry.saved);
    ++site.counters.undone_events;
    WARPKIT_DETAIL_HOOK(site.probe.undone(static_cast<const EventHeader&>(event)));
    WARPKIT_DETAIL_HOOK(site.balancer.undone(record.load));
  }
  entry.event.target = host;
  history.disorder();
  record.past.last = number - entry.back;

  if (!site.effects.empty()) site.effects.undo(event);
  if (site.halts.may_come_from(event)) {
    site.halts.undo(event);
    site.set_limit();
  }
  if (annihilated) {
    site.payloads.destroy(event);
  } else {
    site.enqueue(event);
  }
}

template <class Lp, class... E>
void coast(Lp& lp, const std::variant<Cancellation, E...>& payload,
           [[maybe_unused]] auto& context) {
  ((std::holds_alternative<E>(payload) ? static_cast<void>(lp.handle(std::get<E>(payload), context))
                                       : void()),
   ...);
}

/// Lets the checkpoint policy coast forward.
template <class Site, class Population>
void settle(Site& site, Population& population, typename Population::Record& record, LpId id) {
  using Lp = typename Population::Lp;
  [[maybe_unused]] const auto replay = [&](auto& lp, const auto& moment) {
    Core<Lp> core = moment.core;
    MutedContext<Lp, typename Site::Model> context({&site.environment}, core, id, moment.key);
    coast(lp, moment.payload, context);
  };
  WARPKIT_DETAIL_HOOK(population.history.keeper.settle(record.state, record.extra, replay));
}

/// Undoes the LP's events from `bound` on. With an anti-event as the `cause`, it stops at that
/// one's event instead, which must be in the chain. Anti-events for local LPs wait in
/// `local_antis`.
template <class Site, class Population>
[[gnu::noinline]] void roll_back(Site& site, Population& population,
                                 typename Population::Record& record, const Key& bound,
                                 const EventHeader* cause) {
  auto* entry = latest_entry(population, record);
  if (entry == nullptr || entry->event.key < bound) return;
  const LpId id = entry->event.target;
  [[maybe_unused]] const Stamp latest = entry->event.key.time;
  const std::uint64_t undone_before = site.counters.undone_events;
  WARPKIT_DETAIL_HOOK(site.probe.enter(observe::Activity::rollback));
  for (bool found = false; !found && entry != nullptr && !(entry->event.key < bound);) {
    found = cause != nullptr && is_anti(*cause) && same_event(entry->event, *cause);
    undo_latest(site, population, record, found);
    entry = latest_entry(population, record);
  }
  record.past.last_time = entry != nullptr ? entry->event.key.time : 0;
  settle(site, population, record, id);
  site.epoch = (site.epoch + 1) & ~anti_bit;
  if (cause == nullptr) return;
  ++site.counters.rollbacks;
  [[maybe_unused]] const std::size_t count = site.counters.undone_events - undone_before;
  [[maybe_unused]] const LpId sender = cause->key.sender() == host ? id : cause->key.sender();
  WARPKIT_DETAIL_HOOK(site.sync.rolled_back(record.sync, bound.time, latest, count));
  WARPKIT_DETAIL_HOOK(site.probe.rolled_back(*cause, site.directory.owner(sender), count));
}

template <class Population>
bool has_executed(Population& population, const typename Population::Record& record,
                  const EventHeader& anti) {
  if (anti.key.time > record.past.last_time) return false;
  auto& events = population.history.events;
  for (auto number = record.past.last; number >= events.begin(); number -= events[number].back) {
    if (same_event(events[number].event, anti)) return true;
    if (events[number].event.key < anti.key) break;
  }
  return false;
}

/// Resolves the anti-events for local LPs, and those that their rollbacks cause in turn.
template <class Site>
void resolve_antis(Site& site) {
  if constexpr (Site::Config::speculates) {
    while (!site.local_antis.empty()) {
      const EventHeader anti = site.local_antis.back();
      site.local_antis.pop_back();
      site.with_lp(anti.target, [&](auto& population, auto& record) {
        if (has_executed(population, record, anti))
          return roll_back(site, population, record, anti.key, &anti);
        site.tombstones.add(anti);
        ++record.past.tombstones;
      });
    }
  }
}

/// Drops the event if an anti-event waits for it.
template <class Site, class Record>
bool annihilate(Site& site, Record& record, const typename Site::Event& event) {
  if (record.past.tombstones == 0 || !site.tombstones.remove(event)) return false;
  --record.past.tombstones;
  site.payloads.destroy(event);
  return true;
}

/// Readies an LP for an event that may be cancelled or a straggler; false if it is cancelled.
template <class Site, class Population>
[[gnu::noinline]] bool admit(Site& site, Population& population,
                             typename Population::Record& record,
                             const typename Site::Event& event) {
  if (annihilate(site, record, event)) return false;
  if (const auto* entry = latest_entry(population, record);
      entry != nullptr && event.key < entry->event.key) {
    clear_stage(site);
    // An event with an equal key stays: one of the two is about to be cancelled.
    roll_back(site, population, record, {event.key.time, event.key.tie, event.key.serial + 1},
              &event);
    resolve_antis(site);
    WARPKIT_DETAIL_HOOK(site.probe.enter(observe::Activity::execution));
  }
  return true;
}

/// Undoes all that the worker has executed from `bound` on.
template <class Site>
[[gnu::cold]] void take_back(Site& site, const Key& bound) {
  if constexpr (Site::Config::speculates) {
    site.for_each_population([&]<class P>(P& population) {
      auto& events = population.history.events;
      for (auto number = events.end(); number-- != events.begin();) {
        const EventHeader& event = events[number].event;
        if (events[number].undone() || event.key < bound) continue;
        roll_back(site, population, site.template record<typename P::Lp>(event.target), bound,
                  nullptr);
      }
    });
    resolve_antis(site);
  }
}

/// Frees what the checkpoint policy keeps with LPs that have nothing to undo.
template <class Site>
[[gnu::cold]] void shed_checkpoints(Site& site) {
  site.for_each_population([](auto& population) {
    if constexpr (requires { population.history.keeper.forget(population.records[0].extra); }) {
      for (auto& record : population.records) {
        if (latest_entry(population, record) != nullptr) continue;
        population.history.keeper.forget(record.extra);
        record.extra = {};
      }
    }
  });
}

/// Removes the pending events that are cancelled, in one pass over all.
template <class Site>
[[gnu::noinline]] void sweep_cancelled(Site& site) {
  if constexpr (Site::Config::speculates) {
    if (site.tombstones.size() == 0) return;
    site.pending.remove_if([&](const auto& event) {
      return site.with_lp(event.target, [&](auto& /*population*/, auto& record) {
        return annihilate(site, record, event);
      });
    });
    site.tombstones.remove_if([](const EventHeader& /*anti*/) { return false; });
  }
}

/// Whether committing an entry takes no more than dropping it.
template <class Site, class P>
concept CommitsFreely =
    std::is_trivially_destructible_v<typename P::Saved> && !decltype(Site::payloads)::any_boxed &&
    !requires(Site & site, const EventHeader& event) {
  site.probe.committed(event, std::uint64_t{});
}
&&!requires(Site & site, typename P::Entry& entry) { site.sync.committed(entry.event.mark); }
&&!requires(P & each, typename P::Entry& entry, const Key& gvt) {
  each.history.keeper.commit(each.records[0].extra, entry.saved, gvt);
};

/// Drops all but the last of the entries before `time` unread, if the log is in order.
template <class History>
void skip_before(History& history, Stamp time) {
  auto& events = history.events;
  if (events.begin() < history.orderly) return;
  std::uint64_t number = events.begin();
  for (std::uint64_t step = std::bit_floor(events.size()); step > 0; step /= 2) {
    if (number + step < events.end() && events[number + step].event.key.time < time) number += step;
  }
  events.drop_before(number);
}

template <class Site>
[[gnu::noinline]] void commit_before(Site& site, const Key& gvt) {
  if constexpr (Site::Config::speculates) {
    Key latest = site.latest;
    site.for_each_population([&]<class P>(P& population) {
      auto& history = population.history;
      if (CommitsFreely<Site, P> && site.saved_heap_bytes == 0) skip_before(history, gvt.time);
      history.events.drop_while([&](typename P::Entry& entry) {
        if (entry.undone()) return true;
        if (!(entry.event.key < gvt)) return false;
        if (entry.has_saved()) [[likely]] {
          if (const Key key{entry.event.key.time, entry.event.key.tie, 0}; latest < key)
            latest = key;
          WARPKIT_DETAIL_HOOK(site.probe.committed(static_cast<const EventHeader&>(entry.event),
                                                   entry.core.sends >> 16U));
          WARPKIT_DETAIL_HOOK(site.sync.committed(entry.event.mark));
          site.saved_heap_bytes -= heap_bytes_of(entry.saved);
          if (!Site::Config::moves || site.is_local(entry.event.target)) {
            WARPKIT_DETAIL_HOOK(history.keeper.commit(
                site.template record<typename P::Lp>(entry.event.target).extra, entry.saved, gvt));
          }
          std::destroy_at(&entry.saved);
        }
        site.payloads.destroy(entry.event);
        return true;
      });
      history.sends.drop_before(history.first_send(history.events.begin()));
    });
    site.latest = latest;
  }
}

}  // namespace warpkit::detail
