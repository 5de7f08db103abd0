// A copy of one worker's LPs and pending events, to return to when a guessed window is spoilt.
#pragma once

#include <cstddef>

#include <warpkit/base/vector.hpp>
#include <warpkit/window/executor.hpp>
#include <warpkit/window/queue.hpp>

namespace warpkit::detail {

/// No handler changes a payload, so the copy shares the boxes of the pending events.
template <class Event>
class StateCopy {
 public:
  StateCopy(WindowQueue<Event>& queue, WindowExecutor<Event>& executor, Boxes& payloads)
      : queue_(queue), executor_(executor), payloads_(payloads) {}

  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  /// Replaces the copy. Returns false, and keeps none, if it would take more than `room` bytes.
  [[gnu::noinline]] bool take(std::size_t room) {
    release_events();
    bytes_ = queue_.size() * sizeof(Event);
    executor_.copy_lps(bytes_, room);
    if (bytes_ > room) return drop(), false;
    if (events_.capacity() < queue_.size()) (events_ = {}).reserve(queue_.size() / 8 * 9 + 8);
    queue_.for_each([&](const Event& event) { *events_.claim(1) = event; });
    payloads_.share_all(events_.data(), events_.size());
    return true;
  }

  /// Puts the LPs back as they were, and the events into the worker's queue, which is empty.
  [[gnu::cold]] void restore() {
    executor_.restore_lps();
    payloads_.share_all(events_.data(), events_.size());
    queue_.push_numbered(events_);
  }

  [[gnu::cold]] void drop() {
    release_events();
    events_ = {};
    executor_.drop_lp_copies();
    bytes_ = 0;
  }

 private:
  void release_events() {
    payloads_.free_all(events_.data(), events_.size());
    events_.clear();
  }

  WindowQueue<Event>& queue_;
  WindowExecutor<Event>& executor_;
  Boxes& payloads_;
  Vector<Event, Pages> events_;
  std::size_t bytes_ = 0;
};

}  // namespace warpkit::detail
