// How the runs of a simulation have gone so far. It is the same on every rank, but for `layout`,
// and for `workers` without Options::gather_counters.
#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include <warpkit/base/error.hpp>
#include <warpkit/policy/counters.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit {

/// Why a run ended. `requested` is by `lp.stop`; `wall_limit` and `interrupted` are by
/// Options::wall_limit and Options::interrupt.
enum class StopReason { end_time, no_events, requested, wall_limit, interrupted };

/// The enumerator's name, as in "end_time".
constexpr std::string_view to_string(StopReason reason) {
  constexpr std::array<std::string_view, 5> names{"end_time", "no_events", "requested",
                                                  "wall_limit", "interrupted"};
  return names[static_cast<std::size_t>(reason)];
}

/// Totals over all runs so far. The counters are summed over the workers; but rounds and reductions
/// are counted once, `gvt_lag` is the mean, and `peak_bytes` is that of the largest process.
struct Summary : Counters {
  std::uint64_t committed_events = 0;
  double wall_seconds = 0;  ///< without set-up; the predicted time under the simulated transport
  double time = 0;          ///< the virtual time reached
  StopReason stop_reason = StopReason::end_time;  ///< of the last run
  std::string policies;
  Layout layout;
  std::vector<Counters> workers;   ///< each worker's own counters
  Offsets offsets;                 ///< kept by every hold policy but `None`
  std::uint32_t workers_used = 1;  ///< how many workers were active for most of the events
  std::string workers_reason;      ///< why that many were used
  std::string time_unit;           ///< of `time`, as in "ns"; empty if that is a plain number
  std::string execution;  ///< how the events were run, as in "99% in windows, 1% by Time Warp"

  /// Committed events as a share of executed events; 1 if none was executed.
  [[nodiscard]] double efficiency() const {
    return executed_events == 0
               ? 1
               : static_cast<double>(committed_events) / static_cast<double>(executed_events);
  }

  /// Committed events per second of `wall_seconds`; 0 if that is 0.
  [[nodiscard]] double event_rate() const {
    return wall_seconds > 0 ? static_cast<double>(committed_events) / wall_seconds : 0;
  }
};

namespace detail {

/// How `workers_reason` ends if LPs that cannot be copied keep a run on one worker.
inline constexpr std::string_view no_lookahead =
    " cannot be copied, and neither links nor Options::least_delay promise a lookahead";

/// A digest, in 16 digits.
inline std::string hexadecimal(std::uint64_t digest) {
  std::array<char, 16> room{};
  const std::string digits(room.data(), std::to_chars(room.begin(), room.end(), digest, 16).ptr);
  return std::string(room.size() - digits.size(), '0') + digits;
}

/// As in 1,234,567.
inline std::string grouped(std::uint64_t number) {
  std::string digits = text(number);
  for (std::size_t at = digits.size(); at > 3;) digits.insert(at -= 3, 1, ',');
  return digits;
}

}  // namespace detail

/// Prints several lines for people. Not collective: it prints on each rank that calls it.
[[gnu::cold]] inline std::ostream& operator<<(std::ostream& stream, const Summary& summary) {
  using detail::grouped;
  using detail::text;
  constexpr std::array<std::string_view, 5> reasons{"the end time", "no event is left",
                                                    "an LP asked to stop", "the wall-clock limit",
                                                    "interrupted"};
  const Layout& layout = summary.layout;
  const auto decimal = [](double value, double unit) { return std::round(value * unit) / unit; };
  std::string out = text("policies    ", summary.policies, "\nworkers     ", layout.workers,
                         layout.simulated ? ", simulated" : "");
  if (layout.ranks > 1) out += text(", on ", layout.ranks, " ranks");
  if (summary.workers_used < layout.workers)
    out += text("; ", summary.workers_used, " used: ", summary.workers_reason);
  out += text("\nstopped at  time ", summary.time, summary.time_unit, ": ",
              reasons[static_cast<std::size_t>(summary.stop_reason)], "\ncommitted   ",
              grouped(summary.committed_events), " events in ", decimal(summary.wall_seconds, 1e3),
              " s, ", grouped(static_cast<std::uint64_t>(summary.event_rate())), " a second");
  if (summary.executed_events == 0 && summary.stop_reason == StopReason::no_events)
    out += "\n            no LP sent an event in its `start`, and none was injected";
  if (!summary.execution.empty()) out += text("\nran         ", summary.execution);
  if (summary.spoilt_windows > 0)
    out += text("; ", grouped(summary.spoilt_windows), " guessed window(s) had to be undone");
  if (layout.workers > 1) {
    out +=
        text("\nefficiency  ", decimal(100 * summary.efficiency(), 10), "%, with ",
             grouped(summary.rollbacks), " rollbacks", "\ntraffic     ",
             grouped(summary.remote_events), " events and ", grouped(summary.anti_events),
             " anti-events in ", grouped(summary.messages), " messages", "\nGVT         ",
             grouped(summary.gvt_rounds), " rounds, ", grouped(summary.reductions), " reductions");
  }
  if (summary.safe_events > 0)
    out += text("\nsafe        ", grouped(summary.safe_events), " events ran without a log");
  if (summary.held_events > 0) {
    out += text("\nheld        ", grouped(summary.held_events), " events, ",
                grouped(summary.annihilated_events), " of them cancelled");
  }
  if (summary.migrations > 0) out += text("\nmigrated    ", grouped(summary.migrations), " LPs");
  return stream << out
                << text("\nmemory      ",
                        decimal(static_cast<double>(summary.peak_bytes) / (1U << 20U), 10),
                        " MiB at most\n");
}

}  // namespace warpkit
