// Gets events and anti-events to the worker that has their target: through the stage into the
// pending events, or into the outbox, unless the hold policy keeps them back.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <span>
#include <utility>

#include <warpkit/kernel/kernel.hpp>
#include <warpkit/kernel/pending.hpp>
#include <warpkit/transport/outbox.hpp>

namespace warpkit::detail {

/// New events wait here until a run of handlers is over. Placing an event depends on its time,
/// which ends a long chain of arithmetic; a loop that only places them overlaps many such chains.
///
/// Two lists, for local events and for remote ones, so that choosing one takes no branch.
template <class Event>
class Stage {
 public:
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): the events are written before use
  Stage() { clear(); }
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;

  /// Where the next event of a side goes.
  Event* room(std::size_t side) { return next_[side]; }

  /// Keeps the event that was built in the room. False if the side is now full.
  bool keep(std::size_t side, Event* built) { return (next_[side] = built + 1) != end_[side]; }

  /// Empties a side. Its events last until the next is built.
  std::span<Event> take(std::size_t side) {
    Event* first = events_[side].data();
    end_[side] = first + capacity;
    Event* last = std::exchange(next_[side], first);
    return {first, last != nullptr ? last : first};
  }

  void for_each(const auto& visit) const {
    for (std::size_t side = 0; side < sides; ++side) {
      for (const Event* event = events_[side].data(); event != next_[side]; ++event) visit(*event);
    }
  }

  void clear() {
    for (std::size_t side = 0; side < sides; ++side) take(side);
  }

 private:
  static constexpr std::size_t sides = 2;
  static constexpr std::size_t capacity = 96;

  std::array<Event*, sides> next_{};
  std::array<Event*, sides> end_{};
  std::array<std::array<Event, capacity>, sides> events_;
};

/// The part that does not depend on the size of an event. An `EventHeader` that goes in is that of
/// a whole event, unless it is an anti-event.
class Router {
 public:
  /// What new sends carry. It changes with every rollback.
  [[nodiscard]] std::uint32_t identity() const { return identity_; }
  void change_identity(std::uint32_t past = 0) {
    identity_ = (std::max(identity_, past) + 1) & ~anti_bit;
  }

  /// Says whether the events staged as local from now on may be for other workers.
  void set_stage_may_hold_remote(bool may) {
    may_hold_remote_ = may && !kernel_.directory.has_all();
  }

  /// Moves the staged events to the pending ones and the outbox.
  virtual void flush_stage() = 0;
  /// In a model with boxed payloads, puts the remote events into the outbox. Call it outside any
  /// handler, since a serializer may throw.
  virtual void ship_departing() = 0;
  /// Delivers the events in the rest of a packet.
  virtual void receive(PacketReader& in) = 0;
  /// Appends the event to a packet for `to`, and hands a box's content over.
  virtual void encode(const EventHeader& event, Packet& packet, WorkerId to) = 0;
  /// Makes an event of another kernel of this process pending here. Its box is one of `from`.
  virtual void adopt(const EventHeader& event, Boxes& from) = 0;

  /// The next anti-event for one of this worker's LPs; needs `has_antis()`.
  EventHeader take_anti() {
    const EventHeader anti = antis_.back();
    antis_.pop_back();
    return anti;
  }
  [[nodiscard]] bool has_antis() const { return !antis_.empty(); }

  /// Notes the delay of a send.
  [[gnu::always_inline]] void measure(Stamp delay, bool local) {
    Stamp& least = least_delay_[local ? 0 : 1];
    least = std::min(least, delay);
  }

  /// The least delay of the latest few thousand sends to other workers.
  double least_delay() {
    if (kernel_.counters.remote_events - measured_from_ > 2048 && least_delay_[1] != never) {
      measured_from_ = kernel_.counters.remote_events;
      least_delay_before_ = std::exchange(least_delay_[1], never);
    }
    return kernel_.setting.scale.value(std::min(least_delay_before_, least_delay_[1]));
  }

  /// The earliest event that has yet to leave.
  [[nodiscard]] Key earliest() const {
    return std::min(outbox.earliest(), kernel_.hold ? kernel_.hold->earliest() : last_key);
  }

  Outbox outbox;

 protected:
  explicit Router(Kernel& kernel)
      : outbox(kernel.setting.layout, kernel.setting.worker, kernel.setting.options.batching),
        kernel_(kernel) {}
  ~Router() = default;

  Kernel& kernel_;
  std::uint32_t identity_ = 0;
  bool may_hold_remote_ = kernel_.traits.speculates;
  /// Of local sends, and of others. Only the second is read; with both, `measure` has no branch.
  std::array<Stamp, 2> least_delay_{never, never};
  Stamp least_delay_before_ = never;
  std::uint64_t measured_from_ = 0;
  Vector<EventHeader> antis_;
};

template <class Event>
class EventRouter final : public Router {
 public:
  [[gnu::noinline]] EventRouter(Kernel& kernel, Pending<Event>& pending, Boxes& payloads,
                                Meter& meter);
  [[gnu::noinline]] ~EventRouter();

  /// Where a handler builds a new event, which `keep` then takes.
  Event* room(bool local) { return stage_.room(local ? 0 : 1); }

  [[gnu::always_inline]] void keep(bool local, Event* built) {
    if (!stage_.keep(local ? 0 : 1, built)) [[unlikely]]
      flush_stage();
  }

  void for_each_staged(const auto& visit) const { stage_.for_each(visit); }

  [[gnu::noinline]] void flush_stage() override;

  [[gnu::noinline]] void ship_departing() override {
    for (const Event& event : departing_) relay(event);
    departing_.clear();
  }

  [[gnu::noinline]] void receive(PacketReader& in) override {
    while (!in.bytes.empty()) deliver(decode(in));
  }

  [[gnu::noinline]] void encode(const EventHeader& event, Packet& packet, WorkerId to) override {
    pack(is_anti(event) ? without_payload(event) : static_cast<const Event&>(event), packet, to);
  }

  [[gnu::noinline]] void adopt(const EventHeader& event, Boxes& from) override {
    Event moved = static_cast<const Event&>(event);
    if (from.has_box(moved) && &from != &payloads_) from.move(moved, payloads_);
    moved.identity = 0;
    pending_.push(moved);
  }

  void deliver(const Event& event) {
    if (!kernel_.directory.is_local(event.target)) {
      relay(event);
    } else if (is_anti(event)) {
      antis_.push_back(static_cast<const EventHeader&>(event));
    } else {
      pending_.push(event);
    }
  }

  /// Withdraws a send that was made when GVT was at `gvt`.
  [[gnu::noinline]] void cancel(const EventHeader& send, Stamp gvt);

  Event decode(PacketReader& in) {
    auto event = get<Event>(in.bytes);
    if (payloads_.has_box(event) && !is_anti(event)) payloads_.unpack(event, in, meter_);
    return event;
  }

  /// Puts an event for another worker into the outbox.
  [[gnu::noinline]] void relay(const Event& event) { ship(event); }

  /// Running out of memory in `move` loses events. If that is within a send, the handler may catch
  /// the exception and send on; so the stage is left with room, and every later move throws again.
  [[gnu::always_inline]] void move_or_fail(const auto& move) {
    try {
      if (lost_events_) throw std::bad_alloc();
      move();
    } catch (...) {
      lost_events_ = true;
      stage_.clear();
      throw;
    }
  }

 private:
  static Event without_payload(const EventHeader& header) {
    Event event{};
    static_cast<EventHeader&>(event) = header;
    return event;
  }

  /// Moves those for other workers to their side, which is empty, and returns the rest.
  [[gnu::noinline]] std::span<Event> split_off_remote(std::span<Event> events) {
    std::size_t kept = 0;
    Event* away = stage_.room(1);
    for (const Event event : events) {
      const bool local = kernel_.directory.is_local(event.target);
      events[kept] = *away = event;
      kept += local ? 1 : 0;
      away += local ? 0 : 1;
    }
    if (kept < events.size()) stage_.keep(1, away - 1);
    return events.first(kept);
  }

  void send_away(std::span<const Event> events) {
    const Stamp horizon = kernel_.hold ? kernel_.hold->horizon : never;
    if (horizon == never && !payloads_.any()) {
      for (const Event& event : events) ship(event);
      return;
    }
    // A serializer that throws must not leave half an event in a packet, as if its handler had
    // thrown. So these are shipped after the handler.
    for (const Event& event : events) {
      kernel_.counters.held_events += event.key.time > horizon ? 1 : 0;
      event.key.time > horizon ? kernel_.hold->add(event)
      : payloads_.any()        ? departing_.push_back(event)
                               : relay(event);
    }
  }

  [[gnu::always_inline]] void ship(const Event& event) {
    Outbox::Lane& lane = outbox.lane(kernel_.directory.owner(event.target));
    lane.count(event.key);
    lane.has_anti = lane.has_anti || is_anti(event);
    ++(is_anti(event) ? kernel_.counters.anti_events : kernel_.counters.remote_events);
    lane.owned += pack(event, lane.packet, lane.packet.envelope.to);
  }

  /// Returns the bytes that the event's box owned.
  [[gnu::always_inline]] std::size_t pack(const Event& event, Packet& packet, WorkerId to) {
    put(packet.bytes, event);
    if (!payloads_.has_box(event) || is_anti(event)) return 0;
    const Layout& layout = kernel_.setting.layout;
    return payloads_.pack(event, packet, layout.is_local(to),
                          layout.same_process(kernel_.setting.worker, to) ? &meter_ : nullptr);
  }

  bool lost_events_ = false;
  Stage<Event> stage_;
  Pending<Event>& pending_;
  Boxes& payloads_;
  Meter& meter_;
  Vector<Event> departing_;
};

// Outside the class, so that they are not inline: an `extern template` then keeps a model's
// file from instantiating them.

template <class Event>
EventRouter<Event>::EventRouter(Kernel& kernel, Pending<Event>& pending, Boxes& payloads,
                                Meter& meter)
    : Router(kernel), pending_(pending), payloads_(payloads), meter_(meter) {}

template <class Event>
void EventRouter<Event>::flush_stage() {
  move_or_fail([&] {
    const std::span<Event> here = stage_.take(0);
    pending_.push(may_hold_remote_ ? split_off_remote(here) : here);
    send_away(stage_.take(1));
  });
}

template <class Event>
void EventRouter<Event>::cancel(const EventHeader& send, Stamp gvt) {
  if (AnyHold* hold = kernel_.hold.get()) {
    if (!kernel_.directory.is_local(send.target))
      ++hold->offsets.cancelled[Offsets::bin(kernel_.setting.scale.span(gvt, send.key.time))];
    if (hold->annihilate(send)) return void(++kernel_.counters.annihilated_events);
  }
  const EventHeader anti{send.key, send.target, send.identity | anti_bit};
  kernel_.directory.is_local(anti.target) ? antis_.push_back(anti) : relay(without_payload(anti));
}

template <class Event>
EventRouter<Event>::~EventRouter() = default;

}  // namespace warpkit::detail
