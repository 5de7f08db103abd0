// Applies a hold policy to a worker's events.
#pragma once

#include <warpkit/kernel/event_router.hpp>
#include <warpkit/storage/held_events.hpp>

namespace warpkit::detail {

template <class Hold, class Event>
class HoldAdapter final : public AnyHold {
 public:
  explicit HoldAdapter(Kernel& kernel)
      : policy_(kernel.setting), held_(kernel.arena), kernel_(kernel) {}

  void advance(const Progress& progress, bool end) override {
    if constexpr (requires { policy_.releases_all(progress); }) {
      if (policy_.releases_all(progress)) release_through(never);
    }
    release_through(horizon = end ? never : policy_.horizon(progress));
  }

  void add(const EventHeader& event) override { held_.add(static_cast<const Event&>(event)); }

  bool annihilate(const EventHeader& send) override {
    const Event* held = held_.find(send);
    if (held != nullptr) kernel_.payloads().free(held_.take(held));
    return held != nullptr;
  }

  [[nodiscard]] Key earliest() const override {
    return held_.empty() ? last_key : held_.first()->key;
  }

 private:
  [[gnu::noinline]] void release_through(Stamp time) {
    auto& router = static_cast<EventRouter<Event>&>(kernel_.router());
    while (!held_.empty() && held_.first()->key.time <= time)
      router.deliver(held_.take(held_.first()));
  }

  Hold policy_;
  HeldEvents<Event> held_;
  Kernel& kernel_;
};

}  // namespace warpkit::detail
