// One run: where it is to end, and how it did.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <optional>

#include <warpkit/summary.hpp>
#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

struct Run {
  Key end;
  double deadline = 0;  ///< on `steady_seconds`; 0 for none
  const std::atomic<bool>* interrupt = nullptr;

  /// `out_of_time` and `was_interrupted`, as they apply. Relaxed: the flag guards no data.
  [[nodiscard]] std::uint64_t alarms() const {
    return (deadline > 0 && steady_seconds() >= deadline ? out_of_time : 0) |
           (interrupt != nullptr && interrupt->load(std::memory_order_relaxed) ? was_interrupted
                                                                               : 0);
  }
};

/// The same on every worker. Exactly the events before `frontier` are committed.
struct Ending {
  Key frontier = Key::at(0);
  StopReason reason = StopReason::end_time;
  bool is_pause = false;  ///< the run goes on once the LPs have been rearranged
};

constexpr StopReason reason_for(std::uint64_t flags) {
  return (flags & was_interrupted) != 0 ? StopReason::interrupted : StopReason::wall_limit;
}

/// Says whether the run is over, now that everything before `gvt` is committed.
constexpr std::optional<Ending> ending_at(const Key& gvt, const Key& end, std::uint64_t flags) {
  if (!(gvt < end)) return Ending{end, StopReason::end_time};
  if (tag_of(gvt) == halt_tag) return Ending{gvt, StopReason::requested};
  if ((flags & (out_of_time | was_interrupted)) != 0) return Ending{gvt, reason_for(flags)};
  if ((flags & wants_pause) != 0) return Ending{gvt, StopReason::end_time, true};
  return std::nullopt;
}

/// Safe events cannot be taken back, so a run that is told to stop first finishes those.
class Closing {
 public:
  explicit Closing(const Key& end) : end_(end) {}

  /// No event from here on may run for good.
  [[nodiscard]] Key limit() const { return std::min(end_, cut_); }

  /// After each GVT round. Any worker may have run the events before `safe_before`.
  std::optional<Ending> decide(const Key& gvt, std::uint64_t flags, Stamp safe_before) {
    flags_ |= flags & (out_of_time | was_interrupted | wants_pause);
    if (flags_ != 0) cut_ = std::min(cut_, Key::at(safe_before));
    return ending_at(gvt, end_, gvt < cut_ ? 0 : flags_);
  }

 private:
  Key end_;
  Key cut_ = last_key;
  std::uint64_t flags_ = 0;
};

}  // namespace warpkit::detail
