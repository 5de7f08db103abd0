// One segment of windows: what a worker is told for it, when it ends, and what the worker reports.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/kernel/event_router.hpp>
#include <warpkit/runtime/budget.hpp>
#include <warpkit/runtime/run.hpp>
#include <warpkit/window/queue.hpp>

namespace warpkit::detail {

/// A stretch of a run in which the windows have one width.
struct WindowSegment {
  Run run;
  Key from{};
  Grid grid{};
  double lookahead = 0;  ///< as promised; 0 if the windows are guessed
  double seconds = 0;    ///< after which it pauses; 0 for never
  bool replays = false;
  bool has_teams = false;  ///< some process has several threads at work
  Report dormant{};        ///< the totals of this rank's workers that are not at work
};

/// How a segment ended. It is the same on every worker.
struct WindowOutcome {
  Ending ending;
  /// If the last window was spoilt: where it was cut. Its start is the ending's frontier.
  std::optional<Key> cut;
  Report all;
  std::uint64_t events = 0;   ///< committed by all workers,
  std::uint64_t windows = 0;  ///< and in how many windows

  /// Whether the last window lasted too long, and was cut at its very start.
  [[nodiscard]] bool was_abandoned() const { return cut == ending.frontier; }
};

/// Watches the clock and the memory for one window worker, and says when its segment should end.
class SegmentLimits {
 public:
  SegmentLimits(Kernel& kernel, Link& link, Budget& budget)
      : kernel_(kernel), link_(link), budget_(budget) {
    link.limit_spare(budget.share());
    kernel.router().outbox.limit_spare(budget.share());
  }

  /// The segment pauses after so many `seconds`, or never if that is 0. `queued` events are
  /// pending.
  void begin(const Run& run, double seconds, std::size_t queued) {
    run_ = run;
    seconds_ = seconds;
    began_ = link_.now();
    checked_at_ = began_ - 2 * between_checks;
    most_queued_ = 2 * queued + 4096;
    flags_ = 0;
  }

  /// `bytes()` are the worker's outside its kernel.
  void check(double now, std::size_t queued, const auto& bytes) {
    if (now - checked_at_ < between_checks && queued < queued_at_check_ + 256) return;
    checked_at_ = now;
    queued_at_check_ = queued;
    const Usage usage = kernel_.usage(bytes() + kernel_.router().outbox.bytes());
    used_bytes_ = usage.used();
    const std::uint64_t over =
        budget_.measure(usage.used(), usage.resident(), link_.process_buffer_bytes()) & over_budget;
    if (seconds_ == 0) return;
    // A queue that grows may be filling with cancelled timers.
    const bool pauses = now - began_ >= seconds_ || over != 0 || queued > most_queued_ ||
                        kernel_.effects.bytes() > budget_.share();
    flags_ |= run_.alarms() | over | (pauses ? wants_pause : 0);
  }

  /// For the worker's reports.
  [[nodiscard]] std::uint64_t flags() const { return flags_; }
  [[nodiscard]] std::size_t used_bytes() const { return used_bytes_; }

 private:
  static constexpr double between_checks = 20e-6;

  Kernel& kernel_;
  Link& link_;
  Budget& budget_;
  Run run_{};
  double seconds_ = 0;
  double began_ = 0;
  double checked_at_ = 0;
  std::size_t most_queued_ = 0;
  std::size_t queued_at_check_ = 0;
  std::size_t used_bytes_ = 0;
  std::uint64_t flags_ = 0;
};

/// Times a worker's waits at the barrier. One far longer than a usual window is a stall: some
/// thread has lost its core for a moment, which says nothing about the model.
class WaitClock {
 public:
  /// The worker has done its part of a window, or begins a segment.
  void arrive(double now, bool after_window) {
    const double period = now - std::exchange(arrived_, now);
    if (after_window) period_ += (std::min(period, 4 * period_ + 1e-6) - period_) / 8;
  }

  /// Returns how long it has waited.
  double leave(double now) {
    stalled_ += std::max(0.0, now - arrived_ - 4 * period_);
    return now - arrived_;
  }

  [[nodiscard]] double arrived() const { return arrived_; }
  [[nodiscard]] std::uint64_t stalled_nanoseconds() const {
    return static_cast<std::uint64_t>(stalled_ * 1e9);
  }

 private:
  double arrived_ = 0;
  double period_ = 0;  ///< the usual seconds from one window to the next
  double stalled_ = 0;
};

}  // namespace warpkit::detail
