// What every worker counts, whatever the observer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace warpkit {

struct Counters {
  std::uint64_t executed_events = 0;
  std::uint64_t undone_events = 0;
  std::uint64_t rollbacks = 0;
  std::uint64_t multi_events = 0;   ///< runs of one LP's events, where the sync policy forms them
  std::uint64_t remote_events = 0;  ///< that left their worker; a relayed one counts per hop
  std::uint64_t anti_events = 0;    ///< likewise
  std::uint64_t held_events = 0;
  std::uint64_t annihilated_events = 0;  ///< held, and cancelled before they left
  std::uint64_t messages = 0;            ///< packets, of events or of the engine's own
  std::uint64_t bytes = 0;               ///< in those packets
  std::uint64_t migrations = 0;
  std::uint64_t gvt_rounds = 0;  ///< every worker sees the same rounds and reductions
  std::uint64_t reductions = 0;
  std::uint64_t peak_bytes = 0;
  double gvt_lag = 0;                 ///< mean virtual time from GVT to the event last executed
  double idle_seconds = 0;            ///< spent in steps that executed nothing
  std::uint64_t safe_events = 0;      ///< executed without a log, thanks to a promised least delay
  std::uint64_t replayed_events = 0;  ///< run again, muted, to coast forward or to find their sends
  std::uint64_t repeated_sends = 0;   ///< made again after a rollback, and so never cancelled
  std::uint64_t window_events = 0;    ///< committed in windows, with no log
  std::uint64_t spoilt_windows = 0;   ///< guessed too wide, and so undone; counted by worker 0
};

namespace detail {

/// Those that add up over the workers.
inline constexpr std::array summed_counters{
    &Counters::executed_events, &Counters::undone_events,      &Counters::rollbacks,
    &Counters::multi_events,    &Counters::remote_events,      &Counters::anti_events,
    &Counters::held_events,     &Counters::annihilated_events, &Counters::messages,
    &Counters::bytes,           &Counters::migrations,         &Counters::safe_events,
    &Counters::replayed_events, &Counters::repeated_sends,     &Counters::window_events,
    &Counters::spoilt_windows};

}  // namespace detail

/// Events for other workers by how far ahead of GVT they were when sent, in powers of two.
struct Offsets {
  static constexpr std::size_t bins = 128;

  std::array<std::uint64_t, bins> sent{};
  std::array<std::uint64_t, bins> cancelled{};

  static constexpr std::uint8_t bin(double offset) {
    const auto exponent = static_cast<int>(std::bit_cast<std::uint64_t>(offset) >> 52U) - 1023;
    return static_cast<std::uint8_t>(std::clamp(exponent + 64, 0, 127));
  }

  /// The least offset in a bin. The first bin also has all below it.
  static double lower_edge(std::size_t bin) { return std::ldexp(1.0, static_cast<int>(bin) - 64); }

  Offsets& operator+=(const Offsets& other) {
    for (std::size_t i = 0; i < bins; ++i) {
      sent[i] += other.sent[i];
      cancelled[i] += other.cancelled[i];
    }
    return *this;
  }
};

}  // namespace warpkit
