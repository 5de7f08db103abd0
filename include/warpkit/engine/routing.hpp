// Gets events and anti-events to the worker that has their target.
#pragma once

#include <warpkit/engine/site.hpp>

namespace warpkit::detail {

/// Puts an event or anti-event for another worker into the outbox.
template <class Site>
[[gnu::always_inline]] inline void ship_inline(Site& site, const typename Site::Event& event) {
  Outbox::Lane& lane = site.outbox.lane(site.directory.owner(event.target));
  lane.count(event.key);
  lane.has_anti = lane.has_anti || is_anti(event);
  ++(is_anti(event) ? site.counters.anti_events : site.counters.remote_events);
  site.payloads.encode(event, lane.packet, site.setting.layout.is_local(lane.packet.envelope.to));
}

template <class Site>
[[gnu::noinline]] void ship(Site& site, const typename Site::Event& event) {
  ship_inline(site, event);
}

template <class Site>
void deliver(Site& site, const typename Site::Event& event) {
  if (!site.is_local(event.target)) {
    if constexpr (!Site::Config::sequential) ship(site, event);
  } else if (is_anti(event)) {
    site.local_antis.push_back(event);
  } else {
    site.enqueue(event);
  }
}

/// A new event for another worker: held if it is far ahead, else on its way.
template <class Site>
[[gnu::always_inline]] inline void send_away(Site& site, const typename Site::Event& event) {
  if constexpr (Site::Config::holds) {
    if (event.key.time > site.hold_horizon) {
      ++site.counters.held_events;
      return site.held.add(event);
    }
  }
  // A serializer that throws must not leave half an event in a packet, as if its handler had
  // thrown.
  if constexpr (decltype(site.payloads)::any_boxed) {
    site.departing.push_back(event);
  } else {
    ship_inline(site, event);
  }
}

/// Moves the staged events to the calendar and the outbox.
template <class Site>
[[gnu::noinline]] void clear_stage(Site& site) {
  site.pending.push(site.stage.take(0));
  if constexpr (!Site::Config::sequential) {
    for (const auto& event : site.stage.take(1)) send_away(site, event);
  }
}

template <class Site>
void ship_departing(Site& site) {
  for (const auto& event : site.departing) ship(site, event);
  site.departing.clear();
}

template <class Site>
void release_held(Site& site, Stamp horizon) {
  site.hold_horizon = horizon;
  if constexpr (Site::Config::holds) {
    while (!site.held.empty() && site.held.first()->key.time <= horizon)
      deliver(site, site.held.take(site.held.first()));
  }
}

/// Withdraws a send of an event that is being undone.
template <class Site, class Send>
void cancel_send(Site& site, const Send& send) {
  WARPKIT_DETAIL_HOOK(site.probe.cancelled(static_cast<const EventHeader&>(send),
                                           site.directory.owner(send.target)));
  if constexpr (Site::Config::holds) {
    if (send.offset_bin < Offsets::bins) ++site.offsets.cancelled[send.offset_bin];
    if (const auto* held = site.held.find(send)) {
      ++site.counters.annihilated_events;
      return site.payloads.destroy(site.held.take(held));
    }
  }
  typename Site::Event anti{};
  static_cast<EventHeader&>(anti) = {send.key, send.target, send.identity | anti_bit};
  deliver(site, anti);
}

}  // namespace warpkit::detail
