// A queue of events for each LP, as POSE's objects have. Every event brings its LP one turn, and
// turns come in key order. An event that is still queued after its turn waits, and its LP sets an
// alarm for the GVT at which it wants another.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <new>
#include <queue>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/storage/arena.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// A priority queue of pointers to events, for those that mostly come in key order: such events
/// form a line, and only the others pay for a heap.
template <class Event>
class NearlySorted {
 public:
  [[nodiscard]] std::size_t bytes() const {
    return (line_.capacity() + heap_.capacity()) * sizeof(void*);
  }

  /// For an event that none in the line follows.
  [[gnu::always_inline]] void append(Event* event) {
    if (back_ == end_) make_room();
    *back_++ = event;
  }

  void push(Event* event) {
    front_ == back_ || !(event->key < back_[-1]->key) ? append(event) : push_to_heap(event);
  }

  /// Null if there is none.
  [[nodiscard, gnu::always_inline]] Event* top() const {
    Event* lined = front_ != back_ ? *front_ : nullptr;
    if (heap_.empty()) [[likely]]
      return lined;
    return lined == nullptr || heap_[0]->key < lined->key ? heap_[0] : lined;
  }

  /// Removes what `top` has just returned.
  [[gnu::always_inline]] void pop(const Event* top) {
    if (front_ != back_ && *front_ == top) [[likely]] {
      ++front_;
    } else {
      pop_from_heap();
    }
  }

  /// One that comes about so many places after the top, or else the top. It prefetches the one
  /// that comes twice as late.
  [[nodiscard, gnu::always_inline]] const Event* ahead(std::size_t places) const {
    if (static_cast<std::size_t>(back_ - front_) <= 2 * places) return top();
    __builtin_prefetch(front_[2 * places], 1);
    __builtin_prefetch(reinterpret_cast<const char*>(front_[2 * places] + 1) - 1, 1);
    return front_[places];
  }

 private:
  static bool later(const Event* a, const Event* b) { return b->key < a->key; }

  [[gnu::noinline]] void make_room() {
    const auto size = static_cast<std::size_t>(back_ - front_);
    if (line_.size() < 2 * size + 16 || line_.size() > 16 * size + 4096) {
      Vector<Event*> other(3 * size + 64);
      std::copy(front_, back_, other.begin());
      line_.swap(other);
    } else {
      std::copy(front_, back_, line_.begin());
    }
    front_ = line_.data();
    back_ = front_ + size;
    end_ = front_ + line_.size();
  }

  [[gnu::noinline]] void push_to_heap(Event* event) {
    heap_.push_back(event);
    std::push_heap(heap_.begin(), heap_.end(), later);
  }

  [[gnu::noinline]] void pop_from_heap() {
    std::pop_heap(heap_.begin(), heap_.end(), later);
    heap_.pop_back();
  }

  Event** front_ = nullptr;
  Event** back_ = nullptr;
  Event** end_ = nullptr;
  Vector<Event*> heap_;
  Vector<Event*> line_;
};

/// The most events that a worker moves to the queues ahead of their turns.
inline constexpr std::size_t most_parked = 4096;

/// For a strategy that leaves that number to the worker.
inline constexpr std::size_t automatic_park_limit = 0;

/// What an LP may execute in a turn: at most so many events, up to a time.
struct Grant {
  Stamp through = 0;
  std::size_t events = 0;
};

template <class Event>
struct Queued : Event {
  Queued* next = nullptr;
  bool waits = false;  ///< its turn has been
  bool gone = false;   ///< it has left its LP's queue
};

/// The part that lies with the LP.
template <class Event>
struct LpQueue {
  Queued<Event>* first = nullptr;
  Queued<Event>* last = nullptr;
  Stamp alarm = never;
  /// No event that the LP has executed is later, nor any whose anti-event waits for it.
  Stamp latest = 0;

  void reach(Stamp time) { latest = std::max(latest, time); }
};

template <class Event>
class LpQueues {
 public:
  using Node = Queued<Event>;
  using Queue = LpQueue<Event>;
  using Alarm = std::pair<Stamp, LpId>;

  explicit LpQueues(Arena& arena) : pool_(&arena.pool(sizeof(Node))) {}

  [[nodiscard]] std::size_t size() const { return unturned_ + waiting_count_; }
  [[nodiscard]] std::size_t turns() const { return unturned_; }
  [[nodiscard]] std::size_t bytes() const {
    return turns_.bytes() + waiting_.bytes() +
           (alarms_.size() + due_alarms_.size()) * sizeof(Alarm);
  }

  /// No queued event is later.
  [[nodiscard]] const Key& bound() const { return bound_; }
  void extend_to(const Key& key) { bound_ = key; }

  /// Call when no event is queued.
  void forget_bound() {
    first();
    bound_ = Key::at(0);
  }

  /// This and `next_turn` end the life of the events that were taken.
  Node* first() {
    Node* turn = front(turns_);
    Node* waiting = front(waiting_);
    return turn == nullptr || (waiting != nullptr && waiting->key < turn->key) ? waiting : turn;
  }

  /// For an event that no queued one follows.
  [[gnu::always_inline]] void append(Queue& queue, const Event& event) {
    Node* node = new (room()) Node{event};
    turns_.append(node);
    ++unturned_;
    *(queue.first == nullptr ? &queue.first : &queue.last->next) = node;
    queue.last = node;
  }

  /// For an event within the bound.
  [[gnu::noinline]] void insert(Queue& queue, const Event& event) {
    Node* node = new (room()) Node{event};
    turns_.push(node);
    ++unturned_;
    ++inserted_;
    Node** place = &queue.first;
    if (queue.first != nullptr && !(event.key < queue.last->key)) place = &queue.last->next;
    while (*place != nullptr && !(event.key < (*place)->key)) place = &(*place)->next;
    node->next = std::exchange(*place, node);
    if (node->next == nullptr) queue.last = node;
  }

  [[nodiscard]] std::uint64_t inserted() const { return inserted_; }

  [[gnu::always_inline]] void take_first(Queue& queue) {
    Node* node = std::exchange(queue.first, queue.first->next);
    if (queue.first == nullptr) queue.alarm = never;
    leave(*node);
  }

  void take(Queue& queue, const Node& node) {
    if (queue.first == &node) return take_first(queue);
    Node* before = queue.first;
    while (before->next != &node) before = before->next;
    leave(*std::exchange(before->next, node.next));
    if (queue.last == &node) queue.last = before;
  }

  /// The event whose turn is next, or null.
  [[gnu::always_inline]] Node* next_turn() { return front(turns_); }

  /// One that comes some turns after the next, or else that.
  [[nodiscard]] const Node& turn_after(std::size_t others) const { return *turns_.ahead(others); }

  /// These two enclose the turn of the event that `next_turn` has just returned.
  [[gnu::always_inline]] void begin_turn(Node& node) {
    turns_.pop(&node);
    node.waits = true;
    --unturned_;
    ++waiting_count_;
  }
  [[gnu::always_inline]] void end_turn(Node& node) {
    node.gone ? release(&node) : waiting_.push(&node);
  }

  /// Takes the place of the LP's earlier alarm.
  void set_alarm(Queue& queue, LpId lp, Stamp gvt) {
    if (std::exchange(queue.alarm, gvt) != gvt) alarms_.emplace(gvt, lp);
  }

  /// After each GVT round.
  void collect_due_alarms(Stamp gvt) {
    trim();
    for (; !alarms_.empty() && alarms_.top().first <= gvt; alarms_.pop())
      due_alarms_.push(alarms_.top());
  }

  [[nodiscard]] bool has_due_alarm() const { return !due_alarms_.empty(); }

  /// It is stale unless it equals its queue's `alarm`.
  Alarm take_alarm() {
    const Alarm alarm = due_alarms_.front();
    due_alarms_.pop();
    return alarm;
  }

  /// Call when no event is queued.
  void reset() {
    if (!alarms_.empty()) alarms_ = {};
    while (!due_alarms_.empty()) due_alarms_.pop();
    forget_bound();
    trim();
  }

 private:
  [[gnu::always_inline]] Node* front(NearlySorted<Node>& order) {
    Node* node = order.top();
    for (; node != nullptr && node->gone; node = order.top()) {
      order.pop(node);
      release(node);
    }
    return node;
  }

  void leave(Node& node) {
    node.gone = true;
    --(node.waits ? waiting_count_ : unturned_);
  }

  [[gnu::always_inline]] void* room() {
    if (Node* node = spare_; node != nullptr) [[likely]] {
      __builtin_prefetch(spare_ = node->next, 1);
      return node;
    }
    void* const fresh = pool_->take();
    ++nodes_;
    return fresh;
  }

  [[gnu::always_inline]] void release(Node* node) { node->next = std::exchange(spare_, node); }

  void trim() {
    for (; spare_ != nullptr && nodes_ > size() + most_parked; --nodes_)
      pool_->give(std::exchange(spare_, spare_->next));
  }

  NearlySorted<Node> turns_;
  NearlySorted<Node> waiting_;
  std::size_t unturned_ = 0;
  std::size_t waiting_count_ = 0;
  std::uint64_t inserted_ = 0;
  Key bound_ = Key::at(0);
  Node* spare_ = nullptr;
  std::size_t nodes_ = 0;  ///< taken from the pool, the spare ones too
  Pool* pool_;
  std::priority_queue<Alarm, Vector<Alarm>, std::greater<>> alarms_;
  std::queue<Alarm> due_alarms_;
};

}  // namespace warpkit::detail
