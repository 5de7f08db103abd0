// Applies a hold policy to a worker's events.
#pragma once

#include <new>

#include <boost/intrusive/set.hpp>

#include <warpkit/kernel/event_router.hpp>
#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// The events that a hold policy keeps off the wire, in key order. Any can be found and removed.
template <class Event>
class HeldEvents {
 public:
  explicit HeldEvents(Arena& arena) : pool_(&arena.pool(sizeof(Node))) {}

  [[nodiscard]] bool empty() const { return nodes_.empty(); }
  [[nodiscard]] const Event* first() const { return empty() ? nullptr : &*nodes_.begin(); }

  /// The event that `anti` cancels, or null.
  [[nodiscard]] const Event* find(const EventHeader& anti) const {
    auto found = nodes_.lower_bound(anti, KeyOrder{});
    for (; found != nodes_.end() && found->key == anti.key; ++found) {
      if (same_event(*found, anti)) return &*found;
    }
    return nullptr;
  }

  void add(const Event& event) { nodes_.insert(*new (pool_->take()) Node{event, {}}); }

  /// Removes an event that `first` or `find` returned.
  Event take(const Event* event) {
    const Event copy = *event;
    nodes_.erase_and_dispose(nodes_.iterator_to(static_cast<const Node&>(*event)),
                             [&](Node* gone) { pool_->give(gone); });
    return copy;
  }

 private:
  using Hook =
      boost::intrusive::set_member_hook<boost::intrusive::link_mode<boost::intrusive::normal_link>,
                                        boost::intrusive::optimize_size<true>>;
  struct Node : Event {
    Hook hook;
  };
  struct KeyOrder {
    bool operator()(const EventHeader& a, const EventHeader& b) const { return a.key < b.key; }
  };

  Pool* pool_;
  boost::intrusive::multiset<Node, boost::intrusive::member_hook<Node, Hook, &Node::hook>,
                             boost::intrusive::compare<KeyOrder>>
      nodes_;
};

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
