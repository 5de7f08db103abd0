// The total order of events: time, depth, priority, sender, the sender's count of sends.
#pragma once

#include <cstdint>

#include <warpkit/model/ids.hpp>
#include <warpkit/model/time.hpp>

namespace warpkit {

/// An event's place in the order. Nothing in it depends on the layout.
struct Key {
  Stamp time;
  std::uint64_t tie;     ///< depth (24 bits), priority (8), sender (32)
  std::uint64_t serial;  ///< the sender's count of sends (48 bits), the engine's tag (16)

  /// The bound that lies before every event at `time`.
  static constexpr Key at(Stamp time) { return {time, 0, 0}; }

  /// The length of the chain of zero-delay sends that led to the event.
  [[nodiscard]] constexpr std::uint32_t depth() const {
    return static_cast<std::uint32_t>(tie >> 40U);
  }
  [[nodiscard]] constexpr LpId sender() const { return static_cast<LpId>(tie); }
  /// How many sends the sender had made before this one.
  [[nodiscard]] constexpr std::uint64_t count() const { return serial >> 16U; }

  friend constexpr bool operator==(const Key&, const Key&) = default;
  friend constexpr bool operator<(const Key& a, const Key& b) {
    if (a.time != b.time) [[likely]]
      return a.time < b.time;
    return a.tie != b.tie ? a.tie < b.tie : a.serial < b.serial;
  }
};

namespace detail {

inline constexpr Key last_key = Key::at(never);
inline constexpr std::uint32_t deepest = (1U << 24U) - 1;

// The tag in a key's low bits. An event's tag is its kind: the pair of LP type and event type.
inline constexpr std::uint64_t tag_mask = 0xffff;
inline constexpr std::uint64_t one_send = tag_mask + 1;
/// Sorts just before the timer whose count it shares, so that the timer's event is skipped.
inline constexpr std::uint16_t cancel_tag = 0;
/// Sorts just after the event whose count it shares. A GVT with this tag ends the run.
inline constexpr std::uint16_t halt_tag = 0xffff;

constexpr std::uint16_t tag_of(const Key& key) { return static_cast<std::uint16_t>(key.serial); }

constexpr Key with_tag(const Key& key, std::uint16_t tag) {
  return {key.time, key.tie, (key.serial & ~tag_mask) | tag};
}

/// The first key after an event, its cancellation, and a stop that it may ask for.
constexpr Key just_after(const Key& key) {
  return {key.time, key.tie, (key.serial | tag_mask) + 1};
}

constexpr std::uint64_t make_tie(std::uint32_t depth, std::uint8_t priority, LpId sender) {
  return std::uint64_t{depth} << 40U | std::uint64_t{priority} << 32U | sender;
}

/// After every LP's `start`, and before every event.
inline constexpr Key after_start{0, make_tie(0, 0, host), 0};

}  // namespace detail
}  // namespace warpkit
