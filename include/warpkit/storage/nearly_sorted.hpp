// A priority queue of pointers to events, for those that mostly come in key order: such events form
// a line, and only the others pay for a heap.
#pragma once

#include <algorithm>
#include <cstddef>

#include <warpkit/base/vector.hpp>

namespace warpkit::detail {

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

}  // namespace warpkit::detail
