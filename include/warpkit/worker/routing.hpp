// Gets events and anti-events to the worker that has their target.
#pragma once

#include <new>
#include <utility>

#include <warpkit/worker/site.hpp>

namespace warpkit::detail {

/// Appends the event to the packet, and hands a box's content over.
template <class Site>
void encode(Site& site, const typename Site::Event& event, Packet& packet, WorkerId to) {
  put(packet.bytes, event);
  if (is_anti(event)) return;
  site.payloads.with_box(event, [&]<class E>(Type<E>) {
    hand_over(site.payloads.template release<E>(event), packet, site.setting.layout.is_local(to));
  });
  site.payloads.destroy(event);
}

template <class Site>
typename Site::Event decode(Site& site, PacketReader& in) {
  auto event = get<typename Site::Event>(in.bytes);
  if (!is_anti(event)) {
    site.payloads.with_box(
        event, [&]<class E>(Type<E>) { site.payloads.construct(event, take_over<E>(in)); });
  }
  return event;
}

/// Puts an event or anti-event for another worker into the outbox.
template <class Site>
[[gnu::always_inline]] inline void ship(Site& site, const typename Site::Event& event) {
  Outbox::Lane& lane = site.outbox.lane(site.directory.owner(event.target));
  lane.count(event.key);
  lane.has_anti = lane.has_anti || is_anti(event);
  ++(is_anti(event) ? site.counters.anti_events : site.counters.remote_events);
  encode(site, event, lane.packet, lane.packet.envelope.to);
}

/// The rare ways into the outbox share one copy of `ship`.
template <class Site>
[[gnu::noinline]] void relay(Site& site, const typename Site::Event& event) {
  ship(site, event);
}

template <class Site>
void deliver(Site& site, const typename Site::Event& event) {
  if (!site.is_local(event.target)) {
    if constexpr (!Site::Config::sequential) relay(site, event);
  } else if (is_anti(event)) {
    site.local_antis.push_back(event);
  } else {
    site.enqueue(event);
  }
}

/// A new event for another worker: held if it is far ahead, else on its way.
template <class Site>
void send_away(Site& site, const typename Site::Event& event) {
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
    ship(site, event);
  }
}

/// Running out of memory in `move` loses events. If that is within a send, the handler may catch
/// the exception; so every later move throws it again.
template <class Site>
[[gnu::always_inline]] inline void move_or_end_run(Site& site, const auto& move) {
  if (std::exchange(site.lost_events, true)) throw std::bad_alloc();
  move();
  site.lost_events = false;
}

/// Moves the staged events to the calendar and the outbox.
template <class Site>
[[gnu::noinline]] void clear_stage(Site& site) {
  const auto here = site.stage.take(0);
  if constexpr (Site::Config::sequential) {
    move_or_end_run(site, [&] { site.pending.push(here); });
  } else {
    const auto away = site.stage.take(1);
    move_or_end_run(site, [&] {
      site.pending.push(here);
      for (const auto& event : away) send_away(site, event);
    });
  }
}

/// For a new event that is due within the run of events being executed.
template <class Site>
[[gnu::noinline]] void bypass_stage(Site& site, const typename Site::Event& event) {
  move_or_end_run(site, [&] { site.pending.push_soon(event); });
}

template <class Site>
void ship_departing(Site& site) {
  for (const auto& event : site.departing) relay(site, event);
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
