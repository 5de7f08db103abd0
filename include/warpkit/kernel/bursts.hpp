// What the event loops do between two bursts. A burst is an event from the head of the calendar and
// up to 256 that follow it, whose limits are checked once.
#pragma once

#include <algorithm>

#include <warpkit/kernel/event_router.hpp>

namespace warpkit::detail {

template <class Event>
class Bursts {
 public:
  Bursts(Kernel& kernel, Pending<Event>& pending, EventRouter<Event>& router)
      : kernel_(kernel), pending_(pending), router_(router) {}

  /// Ends a burst, of which `last` was the last event if there was any.
  [[gnu::noinline]] void end(const EventHeader* last);

  /// Ends a burst. Returns the next event if one may run, with up to `more` to follow it unchecked.
  [[gnu::noinline]] const Event* next(const EventHeader* last, Stamp through, std::size_t more);

  /// Call before executing an event that may have an anti-event, or be a straggler. Returns false
  /// if it was annihilated; otherwise its LP has been rolled back as far as needed.
  [[gnu::noinline]] bool check_anti_and_straggler(const Event& event);

 private:
  static constexpr std::size_t longest_burst = 256;

  Kernel& kernel_;
  Pending<Event>& pending_;
  EventRouter<Event>& router_;
};

// Outside the class, so that they are not inline: an `extern template` then keeps a model's
// file from instantiating them.

template <class Event>
void Bursts<Event>::end(const EventHeader* last) {
  kernel_.current_event.clear();
  if (last != nullptr) {
    pending_.reach(last->key);
    kernel_.clocks.local_time = last->key.time;
  }
  if (kernel_.sampler.has_cause()) [[unlikely]] {
    router_.for_each_staged([&](const EventHeader& event) { kernel_.sampler.sent(event); });
    kernel_.sampler.executed();
  }
  pending_.end_burst();
  router_.flush_stage();
}

template <class Event>
const Event* Bursts<Event>::next(const EventHeader* last, Stamp through, std::size_t more) {
  end(last);
  while (const Event* event = pending_.take(through)) {
    if (kernel_.traits.speculates && pending_.is_doubtful(event->key)) [[unlikely]] {
      if (!check_anti_and_straggler(*event)) continue;
      more = 0;
    }
    if (kernel_.sampler.takes(*event)) more = 0;
    if (more > 0) pending_.begin_burst(through, std::min(more, longest_burst));
    return event;
  }
  return nullptr;
}

template <class Event>
bool Bursts<Event>::check_anti_and_straggler(const Event& event) {
  const bool late = pending_.has_reached(event.key);
  pending_.reach(event.key);
  return !pending_.annihilate(event) && (!late || kernel_.check_straggler(event));
}

}  // namespace warpkit::detail
