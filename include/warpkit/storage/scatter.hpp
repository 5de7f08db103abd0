// Copies events to places that depend on each event, such as the ends of buckets.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

namespace warpkit::detail {

/// Calls `write(*claim(event), event)` for each event, or `place_slowly(event)` if `claim` returns
/// null. Every place that was claimed is written before `place_slowly` is called.
///
/// Claiming and writing are separate loops. In a single one, a processor that has seen two events
/// go to one bucket delays each claim until it knows the address of the last write, which can
/// double the time.
template <class Event>
[[gnu::always_inline]] inline void scatter(std::span<const Event> events, const auto& claim,
                                           const auto& write, const auto& place_slowly) {
  std::array<Event*, 96> places;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  while (!events.empty()) {
    const std::size_t most = std::min(events.size(), places.size());
    std::size_t count = 0;
    for (; count < most; ++count) {
      places[count] = claim(events[count]);
      if (places[count] == nullptr) break;
    }
    for (std::size_t i = 0; i < count; ++i) write(*places[i], events[i]);
    if (count < most) place_slowly(events[count++]);
    events = events.subspan(count);
  }
}

}  // namespace warpkit::detail
