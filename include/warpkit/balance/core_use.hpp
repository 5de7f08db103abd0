// What the operating system says about the cores that this process gets.
#pragma once

#include <array>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string_view>

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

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

}  // namespace warpkit::detail
