// Whether a worker stays within the safe horizon. It does until waiting there takes much of its
// time. Then it tries speculating, and goes on with whichever got more events through.
#pragma once

#include <algorithm>

#include <warpkit/policy/setting.hpp>

namespace warpkit::detail {

class Caution {
 public:
  /// After each GVT round.
  bool holds(const Progress& progress) {
    if (progress.safe_before == 0) return false;
    const Mark now{progress.seconds, progress.counters.idle_seconds,
                   static_cast<double>(progress.all.executed_events - progress.all.undone_events)};
    if (++rounds_ == 1) start_ = now;
    if (rounds_ > length_) review(now);
    return cautious_;
  }

 private:
  struct Mark {
    double seconds = 0;
    double idle = 0;
    double kept = 0;
  };

  void review(const Mark& now) {
    const double seconds = std::max(now.seconds - start_.seconds, 1e-12);
    const double rate = (now.kept - start_.kept) / seconds;
    const bool was_cautious = cautious_;
    if (on_trial_) {
      // Speculation must win clearly, since it is the one that takes memory.
      const bool better = cautious_ ? 1.05 * rate >= rate_ : rate > 1.05 * rate_;
      cautious_ = better == cautious_;
      patience_ = better ? 4 : std::min(2 * patience_, 64U);
    } else if (!cautious_ || now.idle - start_.idle > 0.15 * seconds) {
      cautious_ = !cautious_;
    }
    on_trial_ = !on_trial_ && cautious_ != was_cautious;
    length_ = on_trial_ ? period : period * patience_;
    rate_ = rate;
    rounds_ = 0;
  }

  static constexpr unsigned period = 256;

  bool cautious_ = true;
  bool on_trial_ = false;
  unsigned rounds_ = 0;
  unsigned length_ = period;
  unsigned patience_ = 2;
  double rate_ = 0;  ///< of all workers, in the last period
  Mark start_;
};

}  // namespace warpkit::detail
