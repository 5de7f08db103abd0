// What all workers merge in a reduction.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include <warpkit/model/key.hpp>

namespace warpkit {

namespace detail {

// The bits of Report::flags.
inline constexpr std::uint64_t has_output = 1;
inline constexpr std::uint64_t out_of_time = 2;
inline constexpr std::uint64_t was_interrupted = 4;
inline constexpr std::uint64_t near_budget = 8;
inline constexpr std::uint64_t over_budget = 16;
inline constexpr std::uint64_t wants_pause = 32;
inline constexpr std::uint64_t wants_samples = 64;
inline constexpr std::uint64_t wants_purge = 128;
inline constexpr std::uint64_t has_output_for_rank_0 = 256;
inline constexpr std::uint64_t drops_samples = 512;

}  // namespace detail

/// One worker's state as a GVT round collects it; merged, it is the round's result.
struct Report {
  Key earliest = detail::last_key;  ///< nothing before this is pending, unsent or travelling
  Key halt = detail::last_key;      ///< the earliest stop or error known, speculative or not
  WorkerId worker = 0;              ///< the worker that has the earliest pending event
  LpId lp = host;                   ///< that event's target
  std::uint64_t flags = 0;          ///< the engine's signals, merged by OR
  std::uint64_t executed_events = 0;
  std::uint64_t undone_events = 0;
  std::uint64_t used_bytes = 0;
  std::uint64_t remote_events = 0;
  std::uint64_t idle_nanoseconds = 0;
  /// The least delay of recent sends between workers; infinite if there were none.
  double least_delay = std::numeric_limits<double>::infinity();
  /// For the engine's safe horizon: packets of the last generation sent less received, and the
  /// earliest time in any other that may have yet to arrive.
  std::int64_t travelling = 0;
  Stamp arrival = never;

  /// Whether some worker needs a result even if GVT has not moved: to stop, or to free memory.
  [[nodiscard]] bool urgent() const {
    return (flags & ~(detail::has_output | detail::has_output_for_rank_0 | detail::wants_samples |
                      detail::wants_purge | detail::drops_samples)) != 0;
  }

  /// Takes the least of the keys and times, the OR of the flags, and the sums of the counts.
  void merge(const Report& other) {
    if (other.earliest < earliest || (other.earliest == earliest && other.worker < worker)) {
      earliest = other.earliest;
      worker = other.worker;
      lp = other.lp;
    }
    halt = std::min(halt, other.halt);
    flags |= other.flags;
    executed_events += other.executed_events;
    undone_events += other.undone_events;
    used_bytes += other.used_bytes;
    remote_events += other.remote_events;
    idle_nanoseconds += other.idle_nanoseconds;
    least_delay = std::min(least_delay, other.least_delay);
    travelling += other.travelling;
    arrival = std::min(arrival, other.arrival);
  }
};

/// A contribution to a reduction, or its result. Merging commutes and associates exactly.
struct Tally {
  Report report;
  Stamp least = never;             ///< merged by minimum
  std::vector<std::int64_t> sums;  ///< added by element; the shorter list is padded with zeros

  /// Makes this a tally that changes nothing in a merge. `sums` keeps its capacity.
  void reset() {
    report = {};
    report.worker = ~WorkerId{0};
    least = never;
    sums.clear();
  }

  void merge(const Tally& other) {
    report.merge(other.report);
    least = std::min(least, other.least);
    if (sums.size() < other.sums.size()) sums.resize(other.sums.size());
    for (std::size_t i = 0; i < other.sums.size(); ++i) sums[i] += other.sums[i];
  }
};

}  // namespace warpkit
