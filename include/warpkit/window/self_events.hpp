// The events that the running LP has sent to itself within the window: a heap of pointers, so that
// an event is written once and read where it lies.
#pragma once

#include <algorithm>
#include <cstddef>
#include <forward_list>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

template <class Event>
class SelfEvents {
 public:
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] const Event& first() const { return *slots_[0]; }

  [[gnu::always_inline]] void push(const Event& event) {
    if (size_ == slots_.size()) [[unlikely]]
      grow();
    Event* slot = slots_[size_++];
    copy_header(*slot, event);
    if constexpr (requires { event.payload; }) slot->payload = event.payload;
    if (size_ > 1) std::push_heap(slots_.data(), slots_.data() + size_, Later{});
  }

  /// Removes the first event. It stays valid until the next `pop`.
  [[gnu::always_inline]] Event* pop() {
    if (size_ > 1) std::pop_heap(slots_.data(), slots_.data() + size_, Later{});
    std::swap(popped_, slots_[--size_]);
    return popped_;
  }

 private:
  struct Later {
    bool operator()(const Event* a, const Event* b) const { return b->key < a->key; }
  };

  [[gnu::noinline]] void grow() { slots_.push_back(&storage_.emplace_front()); }

  std::forward_list<Event> storage_;
  Event* popped_ = &storage_.emplace_front();
  Vector<Event*> slots_;  ///< the heap, and then those that are free
  std::size_t size_ = 0;
};

}  // namespace warpkit::detail
