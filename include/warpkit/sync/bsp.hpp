// Automatic BSP Time Warp (Marín, "Automatic BSP Time Warp"). In each superstep a worker executes
// at most K events; what it sends is received in the next. Supersteps end in a blocking GVT round.
//
// K comes from an oracle: counters, rolled back with the LPs, of the supersteps that a run without
// any rollback would have needed. K is the events committed per oracle superstep or, where the
// counters stand still as in a pipeline, the size of the worker's share of the event list. A time
// barrier keeps a producer from running more than two such lists ahead.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include <warpkit/sync/policy.hpp>

namespace warpkit::sync {

/// Time Warp in supersteps of at most Options::event_limit events a worker; 0 tunes that limit.
class Bsp {
 public:
  static constexpr Axis axis = Axis::sync;
  static constexpr std::string_view name = "sync::Bsp";
  static constexpr bool lockstep = true;

  struct Mark {
    std::uint32_t superstep = 0;
    double delay = 0;  ///< an event's receive time less its send time
  };

  static void arrive(Mark& lp, const Mark& event) {
    lp.superstep = std::max(lp.superstep, event.superstep);
  }
  static Mark depart(const Mark& lp, bool remote, double delay) {
    return {lp.superstep + (remote ? 1 : 0), delay};
  }

  explicit Bsp(const Setting& setting)
      : scale_(setting.scale),
        fixed_(setting.options.event_limit != 0),
        limit_(fixed_ ? setting.options.event_limit
                      : std::max(1U, setting.model.lps / setting.layout.workers)) {}

  /// The present K.
  [[nodiscard]] std::size_t limit() const { return limit_; }

  std::size_t execute(auto& desk, std::size_t batch) {
    const std::uint64_t before = desk.executed();
    const std::size_t done = desk.run(barrier_, std::min(batch, left_));
    left_ -= desk.executed() - before;
    return done;
  }

  void committed(const Mark& event) {
    ++fossils_;
    delays_ += event.delay;
    oracle_ = std::max(oracle_, event.superstep);
  }

  void advance(const Progress& progress) {
    if (!fixed_ && ++supersteps_ == interval_) review(progress.gvt);
    barrier_ = scale_.after(progress.gvt, 2 * stride_);  // GVT + (n + 1) strides, with n = 1
    left_ = limit_;
  }

 protected:
  [[nodiscard]] Stamp barrier() const { return barrier_; }
  /// The last estimate of the worker's share of the event list.
  [[nodiscard]] double list() const { return list_; }

 private:
  static constexpr double unbounded = std::numeric_limits<double>::infinity();
  static constexpr unsigned sampling_interval = 50;

  void review(Stamp gvt) {
    const double advance = scale_.span(reviewed_at_, gvt);
    const auto fossils = static_cast<double>(fossils_);
    if (advance == 0) {
      // The fresh start. If time still stands, many events share it and K has to grow again.
      limit_ = standing_ ? std::min<std::size_t>(2 * limit_, 65536) : 1;
      stride_ = unbounded;
    } else if (fossils_ > 0 && gvt != never) {
      const double list = list_ = std::min(delays_ / advance, 1e9);
      const std::uint32_t increment = oracle_ - reviewed_oracle_;
      limit_ = static_cast<std::size_t>(
          std::round(std::max(1.0, increment > 0 ? fossils / increment : list)));
      stride_ = advance / fossils * std::max(list, static_cast<double>(limit_));
    }
    standing_ = advance == 0;
    // The first intervals are short, since the first K is only a guess.
    interval_ = std::min(2 * interval_, sampling_interval);
    supersteps_ = 0;
    fossils_ = 0;
    delays_ = 0;
    reviewed_at_ = gvt;
    reviewed_oracle_ = oracle_;
  }

  TimeScale scale_;
  bool fixed_;
  bool standing_ = false;
  std::size_t limit_;
  std::size_t left_ = limit_;
  Stamp barrier_ = never;
  double stride_ = unbounded;  ///< the virtual time that one event list spans
  double list_ = 0;
  unsigned interval_ = 8;
  unsigned supersteps_ = 0;
  std::uint64_t fossils_ = 0;
  double delays_ = 0;
  std::uint32_t oracle_ = 0;
  std::uint32_t reviewed_oracle_ = 0;
  Stamp reviewed_at_ = 0;
};

}  // namespace warpkit::sync
