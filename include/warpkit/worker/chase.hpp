// Ends a chase: a wrong event causes another just before its anti-event arrives, that one does the
// same, and so on. GVT follows the anti-events, but without a delay it never reaches a later time.
// A worker that keeps undoing all that it does therefore rests, and the anti-event catches up.
#pragma once

#include <cstdint>
#include <utility>

namespace warpkit::detail {

class ChaseBreaker {
 public:
  /// While true, the worker executes no event after GVT.
  [[nodiscard]] bool resting() const { return rest_ > 0; }

  /// After each GVT round, with the worker's totals.
  void review(std::uint64_t executed, std::uint64_t undone) {
    const bool undid = std::exchange(undone_, undone) != undone;
    if (rest_ > 0) --rest_;
    if (executed - undone > most_kept_) {
      most_kept_ = executed - undone;
      futile_ = 0;
    } else if (undid && ++futile_ == patience) {
      futile_ = 0;
      rest_ = rounds_of_rest;
    }
  }

 private:
  static constexpr unsigned patience = 256;
  static constexpr unsigned rounds_of_rest = 4;

  std::uint64_t most_kept_ = 0;
  std::uint64_t undone_ = 0;
  unsigned futile_ = 0;  ///< rounds that undid work since `most_kept_` last grew
  unsigned rest_ = 0;
};

}  // namespace warpkit::detail
