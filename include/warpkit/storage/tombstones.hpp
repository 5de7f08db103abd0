// Anti-events that wait for their event, which is pending or has not arrived yet. Nothing searches
// the calendar: the event is dropped when its turn comes.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <warpkit/base/vector.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

/// A hash multiset with linear probing, at most half full.
class Tombstones {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return slots_.size() * sizeof(EventHeader); }

  void reserve(std::size_t count) { resize(std::bit_ceil(2 * (size_ + count) + 1)); }

  void add(const EventHeader& anti) {
    if (2 * (size_ + 1) > slots_.size()) resize(std::max<std::size_t>(256, 2 * slots_.size()));
    place(anti);
    ++size_;
  }

  /// Removes the tombstone of `event`, if it has one.
  bool remove(const EventHeader& event) {
    if (size_ == 0) return false;
    std::size_t hole = home(event);
    for (; !same_event(slots_[hole], event); hole = after(hole)) {
      if (vacant(slots_[hole])) return false;
    }
    // Close the gap, so that no later member of a probe sequence is cut off.
    for (std::size_t at = after(hole); !vacant(slots_[at]); at = after(at)) {
      if (((at - home(slots_[at])) & mask()) >= ((at - hole) & mask())) {
        slots_[hole] = slots_[at];
        hole = at;
      }
    }
    slots_[hole] = vacancy;
    --size_;
    return true;
  }

  /// Offers each to `take`, drops those for which it returns true, and gives up spare memory.
  void remove_if(const auto& take) {
    Vector<EventHeader> old;
    old.swap(slots_);
    size_ = 0;
    for (const EventHeader& anti : old) {
      if (!vacant(anti) && !take(anti)) add(anti);
    }
  }

 private:
  static constexpr EventHeader vacancy{last_key, host, 0};
  static bool vacant(const EventHeader& slot) { return slot.target == host; }

  [[nodiscard]] std::size_t mask() const { return slots_.size() - 1; }
  [[nodiscard]] std::size_t after(std::size_t at) const { return (at + 1) & mask(); }

  [[nodiscard]] std::size_t home(const EventHeader& event) const {
    constexpr std::uint64_t odd = 0x9e3779b97f4a7c15;
    const std::uint64_t mixed =
        (event.key.tie * odd + event.key.count()) * odd + (event.identity & ~anti_bit);
    return (mixed * odd >> 32U) & mask();
  }

  void place(const EventHeader& anti) {
    std::size_t at = home(anti);
    while (!vacant(slots_[at])) at = after(at);
    slots_[at] = anti;
  }

  void resize(std::size_t count) {
    Vector<EventHeader> old(count, vacancy);
    old.swap(slots_);
    for (const EventHeader& anti : old) {
      if (!vacant(anti)) place(anti);
    }
  }

  Vector<EventHeader> slots_;
  std::size_t size_ = 0;
};

}  // namespace warpkit::detail
