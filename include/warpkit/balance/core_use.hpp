// What the operating system says about the cores that this process gets.
#pragma once

#include <cstdint>
#include <fstream>
#include <optional>
#include <string>

#include <sys/resource.h>
#include <unistd.h>

namespace warpkit::detail {

/// The processor time of this process, how often it was taken off a core, and its page faults.
struct CoreUse {
  double seconds = 0;
  double preemptions = 0;
  double page_faults = 0;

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
    std::ifstream file("/proc/loadavg");
    std::string average;
    MachineLoad load;
    if (!(file >> average >> average >> average >> load.runnable) || load.runnable < 1)
      return std::nullopt;
    load.cores = ::sysconf(_SC_NPROCESSORS_ONLN);
    return load;
  }
};

/// Where a governor gets those figures.
struct CoreGauges {
  CoreUse (*use)() = CoreUse::now;
  std::optional<MachineLoad> (*load)() = MachineLoad::now;
};

}  // namespace warpkit::detail
