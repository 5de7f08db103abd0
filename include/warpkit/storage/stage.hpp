// New events wait here until a run of handlers is over. Placing an event depends on its time, which
// ends a long chain of arithmetic; a loop that only places them overlaps many such chains.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <utility>

namespace warpkit::detail {

/// Two lists, for local events and for remote ones, so that choosing one takes no branch.
template <class Event>
class Stage {
 public:
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): the events are written before use
  Stage() { clear(); }
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;

  /// Where the next event of a side goes.
  Event* room(std::size_t side) { return next_[side]; }

  /// Keeps the event that was built in the room. False if the side is now full.
  bool keep(std::size_t side, Event* built) { return (next_[side] = built + 1) != end_[side]; }

  /// Empties a side. Its events last until the next is built.
  std::span<Event> take(std::size_t side) {
    Event* first = events_[side].data();
    end_[side] = first + capacity;
    Event* last = std::exchange(next_[side], first);
    return {first, last != nullptr ? last : first};
  }

  void for_each(const auto& visit) const {
    for (std::size_t side = 0; side < sides; ++side) {
      for (const Event* event = events_[side].data(); event != next_[side]; ++event) visit(*event);
    }
  }

  void clear() {
    for (std::size_t side = 0; side < sides; ++side) take(side);
  }

 private:
  static constexpr std::size_t sides = 2;
  static constexpr std::size_t capacity = 96;

  std::array<Event*, sides> next_{};
  std::array<Event*, sides> end_{};
  std::array<std::array<Event, capacity>, sides> events_;
};

}  // namespace warpkit::detail
