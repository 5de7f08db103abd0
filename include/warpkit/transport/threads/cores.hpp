// How many cores this process may use: its affinity mask, capped by its control group's quota.
#pragma once

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <limits>
#include <string>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include <warpkit/model/error.hpp>

namespace warpkit::detail {

/// The numbers of the processors that the calling thread may run on; never empty.
inline std::vector<std::uint32_t> allowed_processors() {
  std::vector<std::uint32_t> allowed;
#ifdef __linux__
  std::vector<cpu_set_t> mask(8);  // one set holds only 1,024 processors
  const std::size_t bytes = mask.size() * sizeof(cpu_set_t);
  if (sched_getaffinity(0, bytes, mask.data()) == 0) {
    for (std::uint32_t cpu = 0; cpu < 8 * bytes; ++cpu) {
      if (CPU_ISSET_S(cpu, bytes, mask.data())) allowed.push_back(cpu);
    }
  }
#endif
  if (allowed.empty()) {
    const std::uint32_t count = std::max(1U, std::thread::hardware_concurrency());
    for (std::uint32_t cpu = 0; cpu < count; ++cpu) allowed.push_back(cpu);
  }
  return allowed;
}

inline constexpr std::uint32_t no_quota = std::numeric_limits<std::uint32_t>::max();

/// Rounded down, since a worker that is throttled stalls all the others.
inline std::uint32_t quota_in(const std::string& folder) {
  std::int64_t quota = 0;
  std::int64_t period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return no_quota;
  return static_cast<std::uint32_t>(std::clamp<std::int64_t>(quota / period, 1, no_quota));
}

/// The tightest quota, in cores, on this process's group or one above it (cgroup v1 or v2).
inline std::uint32_t core_quota(const std::string& membership = "/proc/self/cgroup",
                                const std::string& mount = "/sys/fs/cgroup") {
  std::uint32_t least = no_quota;
  std::ifstream lines(membership);
  for (std::string line; std::getline(lines, line);) {  // number:controllers:path
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && text(',', controllers, ',').find(",cpu,") == std::string::npos) {
      continue;
    }
    for (std::string path = line.substr(second + 1);; path.resize(path.rfind('/'))) {
      least = std::min(least, quota_in(text(mount, '/', controllers, path)));
      if (path.find('/') == std::string::npos) break;
    }
  }
  return least;
}

inline std::uint32_t available_cores() {
  return std::min(static_cast<std::uint32_t>(allowed_processors().size()), core_quota());
}

/// Rings grow with the square of the thread count, so a slip of the finger must not get that far.
inline void check_thread_count(std::uint32_t threads, std::uint32_t cores) {
  const std::uint32_t most = std::max(256U, 2 * cores);
  if (threads <= most) return;
  throw Error(text(threads, " threads are too many for a process with ", cores,
                   " cores; the limit is ", most,
                   ". To study a large machine, use transport::Simulated."));
}

}  // namespace warpkit::detail
