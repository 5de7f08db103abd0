// An event as it is queued, logged and sent: 32 bytes and the payload, copied as bytes.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <warpkit/model/key.hpp>

namespace warpkit {

/// What policies and observers see of an event.
struct EventHeader {
  Key key;
  LpId target;
  /// Tells an event from one that replaced it after a rollback, which has the same key: it counts
  /// the sending worker's rollbacks, and is never rolled back itself.
  std::uint32_t identity;

  /// Its index in `ModelInfo::kinds`.
  [[nodiscard]] constexpr std::uint16_t kind() const { return detail::tag_of(key); }
};

namespace detail {

/// Stands for data that the chosen policies do not need. Distinct types can share an address.
template <int>
struct Nothing {};

inline constexpr std::uint32_t anti_bit = 1U << 31U;

constexpr bool is_anti(const EventHeader& event) { return (event.identity & anti_bit) != 0; }

/// True if both are the same event, or an event and its anti-event.
constexpr bool same_event(const EventHeader& a, const EventHeader& b) {
  return a.key == b.key && ((a.identity ^ b.identity) & ~anti_bit) == 0;
}

/// By words, which the processor can forward from the stores that have just made them.
[[gnu::always_inline]] inline void copy_header(EventHeader& to, const EventHeader& from) {
  to.key.time = from.key.time;
  to.key.tie = from.key.tie;
  to.key.serial = from.key.serial;
  to.target = from.target;
  to.identity = from.identity;
}

/// `Mark` is what the sync policy has each event carry.
template <std::size_t PayloadBytes, class Mark = Nothing<0>>
struct Event : EventHeader {
  alignas(8) std::array<std::byte, PayloadBytes> payload;
  [[no_unique_address]] Mark mark;
};

template <class Mark>
struct Event<0, Mark> : EventHeader {
  [[no_unique_address]] Mark mark;
};

}  // namespace detail
}  // namespace warpkit
