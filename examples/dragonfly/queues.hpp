// Many queues in one vector. A router has a queue per port and virtual channel, nearly all empty:
// this way a copy of it takes one allocation, not one per queue.
#pragma once

#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

namespace dragonfly {

/// Each queue is a circular, doubly linked list. Both ends can grow and shrink, because a reverse
/// handler undoes `push_back` with `pop_back` and `pop_front` with `push_front`.
template <class T>
struct Queues {
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();

  struct Queue {
    std::uint32_t front = none;
    [[nodiscard]] bool empty() const { return front == none; }
  };

  struct Node {
    T value{};
    std::uint32_t previous = none;
    std::uint32_t next = none;
    bool operator==(const Node&) const = default;
  };

  std::vector<Node> nodes{};
  std::uint32_t spare = none;  // unused nodes, chained by `next`
  std::uint32_t size = 0;      // of all the queues together

  void serialize(auto& archive) { archive(nodes, spare, size); }

  /// For the model checker: `undo` leaves the unused nodes different, and they mean nothing.
  bool operator==(const Queues& other) const { return used() == other.used(); }

  [[nodiscard]] std::vector<Node> used() const {
    std::vector<Node> kept = nodes;
    for (std::uint32_t at = spare; at != none; at = nodes[at].next) kept[at] = {};
    while (!kept.empty() && kept.back().previous == none) kept.pop_back();
    return kept;
  }

  void push_back(Queue& queue, const T& value) {
    if (spare == none) {
      spare = static_cast<std::uint32_t>(nodes.size());
      nodes.emplace_back();
    }
    const std::uint32_t index = std::exchange(spare, nodes[spare].next);
    if (queue.empty()) queue.front = nodes[index].previous = index;
    const std::uint32_t back = nodes[queue.front].previous;
    nodes[index] = {value, back, queue.front};
    nodes[back].next = nodes[queue.front].previous = index;
    ++size;
  }

  void push_front(Queue& queue, const T& value) {
    push_back(queue, value);
    queue.front = nodes[queue.front].previous;
  }

  T pop_front(Queue& queue) {
    const std::uint32_t index = queue.front;
    Node& node = nodes[index];
    nodes[node.previous].next = node.next;
    nodes[node.next].previous = node.previous;
    queue.front = node.next == index ? none : node.next;
    node.next = std::exchange(spare, index);
    --size;
    return node.value;
  }

  void pop_back(Queue& queue) {
    queue.front = nodes[queue.front].previous;
    pop_front(queue);
  }
};

}  // namespace dragonfly
