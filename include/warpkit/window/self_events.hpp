// The events that the running LP has sent to itself within the window: a heap of pointers, so that
// an event is written once and read where it lies.
#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

template <class Event>
class SelfEvents {
 public:
  [[nodiscard]] bool empty() const { return heap_.empty(); }
  [[nodiscard]] const Event& first() const { return *heap_[0]; }

  [[gnu::always_inline]] void push(const Event& event) {
    if (spare_.empty()) [[unlikely]]
      grow();
    Event* slot = spare_.back();
    heap_.push_back(slot);
    spare_.pop_back();
    copy_header(*slot, event);
    if constexpr (requires { event.payload; }) slot->payload = event.payload;
    if (heap_.size() > 1) std::push_heap(heap_.begin(), heap_.end(), Later{});
  }

  /// Removes the first event. It stays valid until it is given to `recycle`.
  [[gnu::always_inline]] Event* pop() {
    if (heap_.size() > 1) std::pop_heap(heap_.begin(), heap_.end(), Later{});
    Event* event = heap_.back();
    heap_.pop_back();
    return event;
  }

  void recycle(Event* event) { spare_.push_back(event); }

 private:
  struct Later {
    bool operator()(const Event* a, const Event* b) const { return b->key < a->key; }
  };

  [[gnu::noinline]] void grow() { spare_.push_back(&slots_.emplace_back()); }

  std::vector<Event*> heap_;
  std::vector<Event*> spare_;
  std::deque<Event> slots_;
};

}  // namespace warpkit::detail
