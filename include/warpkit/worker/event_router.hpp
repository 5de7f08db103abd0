// Gets events and anti-events to the worker that has their target: through the stage into the
// pending events, or into the outbox, unless the hold policy keeps them back.
#pragma once

#include <algorithm>
#include <limits>
#include <new>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <warpkit/placement/directory.hpp>
#include <warpkit/policy/setting.hpp>
#include <warpkit/storage/held_events.hpp>
#include <warpkit/storage/stage.hpp>
#include <warpkit/transport/outbox.hpp>
#include <warpkit/worker/pending.hpp>

namespace warpkit::detail {

template <class Config>
class EventRouter {
  using Event = typename Config::Event;
  using Time = typename Config::Time;
  using Boxes = Payloads<typename Config::Model, Event>;

 public:
  struct Neighbours {
    const Setting& setting;
    const Directory& directory;
    Pending<Config>& pending;
    Boxes& payloads;
    Counters& counters;
    Meter& meter;
  };

  EventRouter(const Neighbours& neighbours, Arena& arena)
      : outbox(neighbours.setting.layout, neighbours.setting.worker,
               neighbours.setting.options.batching),
        near_(neighbours),
        held_(arena) {}

  /// What new sends carry. It changes with every rollback.
  [[nodiscard]] std::uint32_t identity() const { return identity_; }
  void change_identity(std::uint32_t past = 0) {
    identity_ = (std::max(identity_, past) + 1) & ~anti_bit;
  }

  /// Says whether the events staged as local from now on may be for other workers.
  void expect_unsorted(bool unsorted) { unsorted_ = unsorted && !near_.directory.has_all(); }

  /// Where a handler builds a new event, which `keep` then takes.
  Event* room(bool local) { return stage_.room(local ? 0 : 1); }

  [[gnu::always_inline]] void keep(bool local, Event* built) {
    if (!stage_.keep(local ? 0 : 1, built)) [[unlikely]]
      clear_stage();
  }

  /// In place of `keep`, for an event that is due within the run being executed.
  [[gnu::noinline]] void rush(const Event& event) {
    move_or_end_run([&] { near_.pending.add_to_run(event); });
  }

  void for_each_staged(const auto& visit) const { stage_.for_each(visit); }

  /// Moves the staged events to the pending ones and the outbox.
  [[gnu::noinline]] void clear_stage() {
    move_or_end_run([&] {
      std::span<Event> here = stage_.take(0);
      if constexpr (Config::speculates) here = unsorted_ ? sort_out(here) : here;
      near_.pending.add_new(here);
      if constexpr (!Config::sequential) {
        for (const Event& event : stage_.take(1)) send_away(event);
      }
    });
  }

  /// Call outside any handler, after it has run.
  void ship_departing() {
    for (const Event& event : departing_) relay(event);
    departing_.clear();
  }

  void deliver(const Event& event) {
    if (!near_.directory.is_local(event.target)) {
      relay(event);
    } else if (is_anti(event)) {
      antis_.push_back(event);
    } else {
      near_.pending.add(event);
    }
  }

  /// The next anti-event for one of this worker's LPs.
  std::optional<EventHeader> take_anti() {
    if (antis_.empty()) return std::nullopt;
    const EventHeader anti = antis_.back();
    antis_.pop_back();
    return anti;
  }
  [[nodiscard]] bool has_antis() const { return !antis_.empty(); }

  /// Withdraws a send that was made when GVT was at `gvt`.
  void cancel(const EventHeader& send, [[maybe_unused]] Stamp gvt) {
    if constexpr (Config::holds) {
      if (!near_.directory.is_local(send.target)) ++offsets.cancelled[offset_bin(gvt, send)];
      if (const Event* held = held_.find(send)) {
        ++near_.counters.annihilated_events;
        return near_.payloads.destroy(held_.take(held));
      }
    }
    Event anti{};
    static_cast<EventHeader&>(anti) = {send.key, send.target, send.identity | anti_bit};
    deliver(anti);
  }

  /// Notes how far ahead a send is, of its cause and of GVT.
  [[gnu::always_inline]] void measure(const EventHeader& send, bool local, Stamp cause,
                                      [[maybe_unused]] Stamp gvt) {
    const Time delay = std::bit_cast<Time>(send.key.time) - std::bit_cast<Time>(cause);
    Time& least = least_delay_[local ? 0 : 1];
    least = std::min(least, delay);
    if constexpr (Config::holds) {
      if (!local) ++offsets.sent[offset_bin(gvt, send)];
    }
  }

  /// The least delay of the latest few thousand sends to other workers.
  double least_delay() {
    if (near_.counters.remote_events - measured_from_ > 2048 && least_delay_[1] != no_delay) {
      measured_from_ = near_.counters.remote_events;
      least_delay_before_ = std::exchange(least_delay_[1], no_delay);
    }
    return Config::Model::scale.value(to_stamp(std::min(least_delay_before_, least_delay_[1])));
  }

  /// Releases the held events up to `horizon`, and holds new ones after it.
  void hold_after([[maybe_unused]] Stamp horizon) {
    if constexpr (Config::holds) {
      hold_horizon_ = horizon;
      while (!held_.empty() && held_.first()->key.time <= horizon)
        deliver(held_.take(held_.first()));
    }
  }

  /// The earliest event that has yet to leave.
  [[nodiscard]] Key earliest() const {
    if constexpr (Config::holds) {
      if (!held_.empty()) return std::min(outbox.earliest(), held_.first()->key);
    }
    return outbox.earliest();
  }

  /// Appends the event to a packet for `to`, and hands a box's content over.
  void encode(const Event& event, Packet& packet, WorkerId to) {
    put(packet.bytes, event);
    if (is_anti(event)) return;
    Boxes::with_box(event, [&]<class E>(Type<E>) {
      const Layout& layout = near_.setting.layout;
      // What a large parcel owns stays in the process's account on its way.
      const std::size_t owned = near_.payloads.template owned_bytes<E>(event);
      const std::size_t weight =
          owned > 512 && layout.same_process(near_.setting.worker, to) ? owned : 0;
      if (weight != 0) near_.meter.used.fetch_add(weight, std::memory_order_relaxed);
      if constexpr (!std::is_trivially_copyable_v<E>) put(packet.bytes, weight);
      hand_over(Boxes::template release<E>(event), packet, layout.is_local(to));
    });
    near_.payloads.discard(event);
  }

  Event decode(PacketReader& in) {
    auto event = get<Event>(in.bytes);
    if (is_anti(event)) return event;
    Boxes::with_box(event, [&]<class E>(Type<E>) {
      if constexpr (!std::is_trivially_copyable_v<E>) {
        if (const auto weight = get<std::size_t>(in.bytes); weight != 0)
          near_.meter.used.fetch_sub(weight, std::memory_order_relaxed);
      }
      near_.payloads.construct(event, take_over<E>(in));
    });
    return event;
  }

  [[no_unique_address]] OnlyIf<!Config::sequential, Outbox, 0> outbox;
  [[no_unique_address]] OnlyIf<Config::holds, Offsets, 1> offsets{};

 private:
  static constexpr Time no_delay = end_of_time<Time>;

  static std::uint8_t offset_bin(Stamp gvt, const EventHeader& send) {
    return Offsets::bin(Config::Model::scale.span(gvt, send.key.time));
  }

  /// Running out of memory in `move` loses events. If that is within a send, the handler may catch
  /// the exception and send on; so the stage is left with room, and every later move throws again.
  [[gnu::always_inline]] void move_or_end_run(const auto& move) {
    try {
      if (lost_events_) throw std::bad_alloc();
      move();
    } catch (...) {
      lost_events_ = true;
      stage_.clear();
      throw;
    }
  }

  /// Moves those for other workers to their side, which is empty, and returns the rest.
  [[gnu::noinline]] std::span<Event> sort_out(std::span<Event> events) {
    std::size_t kept = 0;
    Event* away = stage_.room(1);
    for (const Event event : events) {
      const bool local = near_.directory.is_local(event.target);
      events[kept] = *away = event;
      kept += local ? 1 : 0;
      away += local ? 0 : 1;
    }
    if (kept < events.size()) stage_.keep(1, away - 1);
    return events.first(kept);
  }

  void send_away(const Event& event) {
    if constexpr (Config::holds) {
      if (event.key.time > hold_horizon_) {
        ++near_.counters.held_events;
        return held_.add(event);
      }
    }
    // A serializer that throws must not leave half an event in a packet, as if its handler had
    // thrown.
    if constexpr (Boxes::any_boxed) {
      departing_.push_back(event);
    } else {
      ship(event);
    }
  }

  [[gnu::always_inline]] void ship(const Event& event) {
    Outbox::Lane& lane = outbox.lane(near_.directory.owner(event.target));
    lane.count(event.key);
    lane.has_anti = lane.has_anti || is_anti(event);
    ++(is_anti(event) ? near_.counters.anti_events : near_.counters.remote_events);
    if (!is_anti(event)) {
      Boxes::with_box(event, [&]<class E>(Type<E>) {
        lane.owned += near_.payloads.template owned_bytes<E>(event);
      });
    }
    encode(event, lane.packet, lane.packet.envelope.to);
  }

  /// The rare ways into the outbox share one copy of `ship`.
  [[gnu::noinline]] void relay([[maybe_unused]] const Event& event) {
    if constexpr (!Config::sequential) ship(event);
  }

  std::uint32_t identity_ = 0;
  bool lost_events_ = false;
  bool unsorted_ = true;                                 ///< as it is for the LPs' `start`
  std::array<Time, 2> least_delay_{no_delay, no_delay};  ///< of local sends, and of others
  Stage<Event, Config::sequential ? 1 : 2> stage_;       ///< likewise
  Neighbours near_;
  Time least_delay_before_ = no_delay;
  std::uint64_t measured_from_ = 0;
  std::vector<Event> departing_;  ///< with boxed payloads
  std::vector<EventHeader> antis_;
  [[no_unique_address]] OnlyIf<Config::holds, HeldEvents<Event>, 2> held_;
  Stamp hold_horizon_ = never;
};

}  // namespace warpkit::detail
