// What the governor measures: the cores that the process gets, the work of a period, and whether a
// change has made that faster.
#pragma once

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string_view>

#include <warpkit/transport/report.hpp>

namespace warpkit::detail {

/// The processor time of this process, how often it was taken off a core, and its page faults.
struct CoreUse {
  double seconds = 0;
  double preemptions = 0;
  double page_faults = 0;

  /// Whether the `threads` often had no core, if this is their use over `elapsed` seconds.
  [[nodiscard]] bool is_short_of_cores(double elapsed, std::uint32_t threads) const {
    return threads > 1 && seconds < (threads - 0.35) * elapsed && preemptions > 50 * elapsed;
  }

  static CoreUse now() {
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);
    return {static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec),
            static_cast<double>(usage.ru_nivcsw), static_cast<double>(usage.ru_minflt)};
  }
};

/// The whole machine at this moment.
struct MachineLoad {
  std::int64_t runnable = 0;  ///< threads, this process's included
  std::int64_t cores = 0;

  /// Nothing if the system does not say.
  [[gnu::cold, gnu::noinline]] static std::optional<MachineLoad> now() {
    std::array<char, 128> line{};  // as in "0.52 0.58 0.59 2/467 1234"; a stream would allocate
    const int file = ::open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
    if (file < 0) return std::nullopt;
    const bool was_read = ::read(file, line.data(), line.size() - 1) > 0;
    ::close(file);
    const std::string_view words(line.data());
    const std::size_t slash = words.find('/');
    if (!was_read || slash == words.npos) return std::nullopt;
    const MachineLoad load{std::strtol(&line[words.rfind(' ', slash) + 1], nullptr, 10),
                           ::sysconf(_SC_NPROCESSORS_ONLN)};
    return load.runnable < 1 ? std::nullopt : std::optional(load);
  }
};

/// Where those figures come from.
struct CoreGauges {
  CoreUse (*use)() = CoreUse::now;
  std::optional<MachineLoad> (*load)() = MachineLoad::now;
};

/// Tells whether other processes take the workers' cores. The host of a virtual machine takes them
/// too, but only for moments, and then the machine has no more threads to run than ours.
class CoreWatch {
 public:
  explicit CoreWatch(CoreGauges gauges = {}) : gauges_(gauges) {}

  [[nodiscard]] CoreUse use() const { return gauges_.use(); }
  [[nodiscard]] bool are_taken() const { return are_taken_; }

  /// Whether a core is idle, or the system does not say. After a no, the answer stands for a while.
  bool has_spare(double now) {
    if (now < full_until_) return false;
    const std::optional<MachineLoad> load = gauges_.load();
    if (!load || load->runnable < load->cores) return true;
    full_until_ = now + 10 * between_looks;
    return false;
  }

  /// So many `threads` have had `recent` in the last `seconds`.
  void update(const CoreUse& recent, double seconds, std::uint32_t threads, double now) {
    const bool is_short = recent.is_short_of_cores(seconds, threads);
    if (is_short && now >= next_look_) {
      next_look_ = now + between_looks;
      const std::optional<MachineLoad> load = gauges_.load();
      // One of our own threads may be asleep, so a single look can miss another process.
      if (!load || load->runnable > threads) others_until_ = now + 4 * between_looks;
    }
    are_taken_ = is_short && now < others_until_;
  }

  /// The number of threads has changed.
  void forget() { are_taken_ = false; }

 private:
  static constexpr double between_looks = 2e-3;  ///< at the load; each takes about 20 µs

  CoreGauges gauges_;
  bool are_taken_ = false;
  double full_until_ = 0;
  double others_until_ = 0;
  double next_look_ = 0;
};

/// What all workers have done in a period of the run, as the governor measures it.
struct PeriodTotals {
  double seconds = 0;
  double executed = 0;
  double undone = 0;
  double crossed = 0;  ///< events sent between workers
  double idle = 0;     ///< seconds, summed over the workers
  double windows = 0;
  double recovering = 0;  ///< seconds of copying the state, restoring it and replaying windows
  CoreUse use;

  /// The period from the start of the run.
  static PeriodTotals until(double seconds, const Report& all, std::uint64_t windows,
                            double recovering, const CoreUse& use) {
    return {seconds,
            static_cast<double>(all.executed_events),
            static_cast<double>(all.undone_events),
            static_cast<double>(all.remote_events),
            1e-9 * static_cast<double>(all.idle_nanoseconds),
            static_cast<double>(windows),
            recovering,
            use};
  }

  [[nodiscard]] PeriodTotals plus(const PeriodTotals& other, double weight) const {
    return {
        seconds + weight * other.seconds,
        executed + weight * other.executed,
        undone + weight * other.undone,
        crossed + weight * other.crossed,
        idle + weight * other.idle,
        windows + weight * other.windows,
        recovering + weight * other.recovering,
        {use.seconds + weight * other.use.seconds, use.preemptions + weight * other.use.preemptions,
         use.page_faults + weight * other.use.page_faults}};
  }

  /// Events a second that were not undone. It is never 0.
  [[nodiscard]] double rate() const {
    return std::max(1.0, executed - undone) / std::max(seconds, 1e-9);
  }

  [[nodiscard]] double recovering_share() const { return std::min(0.9, recovering / seconds); }

  /// The share of the work that is neither recovery nor undone.
  [[nodiscard]] double efficiency() const {
    return (1 - recovering_share()) * std::max(1.0, executed - undone) / std::max(1.0, executed);
  }

  [[nodiscard]] double idle_share(std::uint32_t workers) const {
    return idle / (seconds * workers);
  }
};

/// Compares a new way to run with the rate of the one before, until one of them has clearly won.
class ModeTrial {
 public:
  enum class Verdict : std::uint8_t { open, won, lost };

  /// Unless it `may_win_early`, the new way has to hold its lead for a good while.
  ModeTrial(double rate_before, bool may_win_early)
      : rate_before_(rate_before), may_win_early_(may_win_early) {}

  /// A period that says nothing about the new way's rate, but whose time may be lost.
  void warm_up(const PeriodTotals& period) { warm_up_loss_ += std::max(0.0, -gain_of(period)); }

  /// Making the change takes `change_seconds`. A close call goes to the new way if it
  /// `is_favoured`.
  Verdict judge(const PeriodTotals& period, double change_seconds, bool is_favoured) {
    const double gain = gain_of(period) + (is_favoured ? margin : -margin) * period.seconds;
    const double tolerance = 1e-3 + 2 * change_seconds;
    age_ += period.seconds;
    gain_ += gain;
    credit_ = std::min(credit_ + gain, most_credit + 2 * change_seconds);
    if (credit_ < -tolerance || (gain_ < 0 && age_ > 12 * tolerance)) return Verdict::lost;
    if (age_ > probation + 16 * tolerance) return Verdict::won;
    return may_win_early_ && gain_ > 4 * tolerance ? Verdict::won : Verdict::open;
  }

  [[nodiscard]] double rate_before() const { return rate_before_; }
  [[nodiscard]] double age() const { return age_; }
  [[nodiscard]] double seconds_lost() const { return warm_up_loss_ + std::max(0.0, -gain_); }

 private:
  static constexpr double margin = 0.04;
  static constexpr double most_credit = 8e-3;
  static constexpr double probation = 0.15;

  /// The seconds saved over the way before.
  [[nodiscard]] double gain_of(const PeriodTotals& period) const {
    return (period.executed - period.undone) / rate_before_ - period.seconds;
  }

  double rate_before_;
  bool may_win_early_;
  double age_ = 0;
  double warm_up_loss_ = 0;
  double gain_ = 0;
  double credit_ = 0;  ///< as `gain_`, but capped, so that an early gain cannot hide a later loss
};

}  // namespace warpkit::detail
