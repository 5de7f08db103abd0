// The events that a hold policy keeps off the wire, in key order. Any can be found and removed.
#pragma once

#include <new>

#include <boost/intrusive/set.hpp>

#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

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

}  // namespace warpkit::detail
