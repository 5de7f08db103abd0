// One line on a terminal that says how a run is going.
//
// Worker 0 posts each GVT result, and a thread of the observer's own draws the line: when a run is
// stuck there are no results, and that is when the line matters most.
#pragma once
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <mutex>
#include <ostream>
#include <string>
#include <utility>

#include <warpkit/observe/format.hpp>
#include <warpkit/observe/policy.hpp>
#include <warpkit/transport/threads/thread_pool.hpp>

namespace warpkit::detail {

/// A run as worker 0 last saw it.
struct RunStatus {
  double start = 0;  ///< in virtual time, as are the next two
  double gvt = 0;
  double end = 0;
  Report all;
  std::string unit{};
};

/// Formats the progress line. `seconds` count from the start of the run.
class ProgressText {
 public:
  [[gnu::cold]] std::string line(const RunStatus& now, double seconds) {
    constexpr double patience = 2;
    const auto kept = static_cast<double>(now.all.executed_events - now.all.undone_events);
    const double rate = ratio(kept - kept_, seconds - seconds_);
    if (now.gvt > gvt_) moved_at_ = seconds;
    gvt_ = now.gvt;
    kept_ = kept;
    seconds_ = seconds;

    const double done =
        std::isfinite(now.end) ? ratio(now.gvt - now.start, now.end - now.start) : 0;
    std::string out = "GVT " + significant(now.gvt, 4);
    out += std::isfinite(now.end)
               ? text("/", significant(now.end, 4), now.unit, " (", percent(done), ")")
               : now.unit;
    if (seconds - moved_at_ >= patience) {
      out += text(" stalled for ", duration(std::floor(seconds - moved_at_)));
      if (now.all.lp != host) out += text(" by LP ", now.all.lp, " on worker ", now.all.worker);
      return out + text(", ", brief(std::max(rate, 0.0)), " ev/s");
    }
    out += text(", ", brief(std::max(rate, 0.0)), " ev/s, ",
                percent(now.all.executed_events == 0 ? 1 : ratio(kept, now.all.executed_events)),
                " eff, ", mebibytes(static_cast<double>(now.all.used_bytes)));
    if (done > 0) out += text(", ", duration(std::ceil(seconds * (1 - done) / done)), " left");
    return out;
  }

 private:
  double gvt_ = 0;
  double kept_ = 0;
  double seconds_ = 0;
  double moved_at_ = 0;
};

}  // namespace warpkit::detail

namespace warpkit::observe {

/// An observer that shows GVT, the event rate and the time left on one line of a terminal.
class ProgressLine {
 public:
  static constexpr Axis axis = Axis::observe;
  static constexpr std::string_view name = "observe::ProgressLine";

  ~ProgressLine() { stopped(); }

  /// Redraws the line on `terminal` every `period` during runs. Call it between runs; until then
  /// nothing is shown, and no thread is started. Not collective. Only rank 0 draws, from another
  /// thread: nothing else may write to the stream during a run, unless it is a standard stream.
  void show_on(std::ostream& terminal, std::chrono::milliseconds period = default_period) {
    terminal_ = &terminal;
    period_ = period;
  }

  class Probe {
   public:
    Probe(ProgressLine& line, const Setting& setting) : line_(&line), setting_(&setting) {}

    void started(Stamp end) {
      posts_ = setting_->worker == 0 && line_->terminal_ != nullptr;
      if (posts_) line_->begin(setting_->scale.value(end), setting_->model.time_unit);
    }

    void advanced(const Progress& progress) {
      if (posts_) line_->post(progress, setting_->scale);
    }

   private:
    ProgressLine* line_;
    const Setting* setting_;
    bool posts_ = false;
  };

  Probe probe(const Setting& setting) { return {*this, setting}; }

  void finished(const auto&... /*results*/) { stopped(); }

  void stopped() noexcept {
    painter_.reset();
    if (std::exchange(is_drawn_, false)) *terminal_ << "\033[K" << std::flush;
  }

 private:
  static constexpr std::chrono::milliseconds default_period{250};

  [[gnu::cold]] void begin(double end, const std::string& unit) {
    stopped();
    status_.unit = unit;
    status_.start = status_.gvt;
    status_.end = end;
    fresh_ = true;
    began_ = detail::steady_seconds();
    words_ = {};
    words_.line(status_, 0);  // the first rate is measured from here
    const double seconds = 1e-3 * static_cast<double>(period_.count());
    painter_.reset(new detail::PeriodicThread(seconds, [this] { paint(); }));
  }

  [[gnu::noinline]] void post(const Progress& progress, const TimeScale& scale) {
    const std::lock_guard lock(mutex_);
    if (std::exchange(fresh_, false)) status_.start = scale.value(progress.previous_gvt);
    if (progress.gvt != never) status_.gvt = scale.value(progress.gvt);
    status_.all = progress.all;
  }

  [[gnu::cold]] void paint() {
    std::unique_lock lock(mutex_);
    const std::string line = words_.line(status_, detail::steady_seconds() - began_);
    lock.unlock();
    // The cursor returns to the margin, so that the model's own output starts there.
    *terminal_ << detail::text("\033[K", line, '\r') << std::flush;
    is_drawn_ = true;
  }

  std::ostream* terminal_ = nullptr;
  std::chrono::milliseconds period_ = default_period;
  std::mutex mutex_;  ///< guards the next two while the painter runs
  detail::RunStatus status_;
  bool fresh_ = false;
  double began_ = 0;
  bool is_drawn_ = false;
  detail::ProgressText words_;
  detail::UniquePtr<detail::PeriodicThread> painter_;
};

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
