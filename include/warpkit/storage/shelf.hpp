// Events set aside in key order, any of which can be found and removed: those that a hold policy
// keeps off the wire, and those that a sync policy has parked.
#pragma once

#include <cstddef>
#include <new>
#include <optional>

#include <boost/intrusive/set.hpp>

#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// With `ByLp`, a second index finds the earliest event of each LP.
template <class Event, bool ByLp>
class Shelf {
 public:
  explicit Shelf(Arena& arena) : pool_(&arena.pool(sizeof(Node))) {}

  [[nodiscard]] bool empty() const { return by_key_.empty(); }
  [[nodiscard]] std::size_t size() const { return by_key_.size(); }
  [[nodiscard]] const Event* first() const { return empty() ? nullptr : &*by_key_.begin(); }
  [[nodiscard]] const Event* last() const { return empty() ? nullptr : &*by_key_.rbegin(); }

  [[nodiscard]] const Event* first_of(LpId lp) const requires ByLp {
    const auto found = by_lp_.lower_bound(EventHeader{Key::at(0), lp, 0}, LpOrder{});
    return found != by_lp_.end() && found->target == lp ? &*found : nullptr;
  }

  /// The first that does not precede `event`, or null.
  [[nodiscard]] const Event* from(const EventHeader& event) const {
    const auto found = by_key_.lower_bound(event, KeyOrder{});
    return found != by_key_.end() ? &*found : nullptr;
  }

  /// The event that `anti` cancels, or null.
  [[nodiscard]] const Event* find(const EventHeader& anti) const {
    auto found = by_key_.lower_bound(anti, KeyOrder{});
    for (; found != by_key_.end() && found->key == anti.key; ++found) {
      if (same_event(*found, anti)) return &*found;
    }
    return nullptr;
  }

  void add(const Event& event) {
    auto* node = new (pool_->take()) Node{event, {}, {}};
    by_key_.insert(*node);
    if constexpr (ByLp) by_lp_.insert(*node);
  }

  /// Removes an event that this shelf returned.
  Event take(const Event* event) {
    const auto& node = static_cast<const Node&>(*event);
    const Event copy = *event;
    if constexpr (ByLp) by_lp_.erase(by_lp_.iterator_to(node));
    by_key_.erase_and_dispose(by_key_.iterator_to(node), [&](Node* gone) { pool_->give(gone); });
    return copy;
  }

 private:
  using Hook =
      boost::intrusive::set_member_hook<boost::intrusive::link_mode<boost::intrusive::normal_link>,
                                        boost::intrusive::optimize_size<true>>;
  struct Node : Event {
    Hook key_hook;
    Hook lp_hook;
  };
  struct KeyOrder {
    bool operator()(const EventHeader& a, const EventHeader& b) const { return a.key < b.key; }
  };
  struct LpOrder {
    bool operator()(const EventHeader& a, const EventHeader& b) const {
      return a.target != b.target ? a.target < b.target : a.key < b.key;
    }
  };
  template <Hook Node::*Member, class Order>
  using Index = boost::intrusive::multiset<Node, boost::intrusive::member_hook<Node, Hook, Member>,
                                           boost::intrusive::compare<Order>>;

  Pool* pool_;
  Index<&Node::key_hook, KeyOrder> by_key_;
  Index<&Node::lp_hook, LpOrder> by_lp_;
};

}  // namespace warpkit::detail
