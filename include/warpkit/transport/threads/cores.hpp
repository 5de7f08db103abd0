// How many cores this process may use: its affinity mask, capped by its control group's quota.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <string>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include <warpkit/base/error.hpp>
#include <warpkit/transport/threads/cgroup.hpp>

namespace warpkit::detail {

/// The numbers of the processors that the calling thread may run on; never empty.
inline Vector<std::uint32_t> allowed_processors() {
  Vector<std::uint32_t> allowed;
#ifdef __linux__
  std::array<cpu_set_t, 8> mask{};  // one set holds only 1,024 processors
  const std::size_t bytes = sizeof mask;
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
[[gnu::cold]] inline std::uint32_t quota_in(const std::string& folder) {
  const auto both = cgroup::words_in(text(folder, "/cpu.max"));
  auto quota = cgroup::number(both, 0);
  auto period = cgroup::number(both, 1);
  if (both.empty()) {
    quota = cgroup::number(cgroup::words_in(text(folder, "/cpu.cfs_quota_us")));
    period = cgroup::number(cgroup::words_in(text(folder, "/cpu.cfs_period_us")));
  }
  if (quota.value_or(0) == 0 || period.value_or(0) == 0) return no_quota;
  return static_cast<std::uint32_t>(std::clamp<std::uint64_t>(*quota / *period, 1, no_quota));
}

/// The tightest quota, in cores, on this process's group or one above it (cgroup v1 or v2).
[[gnu::cold]] inline std::uint32_t core_quota(
    const std::string& membership = cgroup::own_membership,
    const std::string& mount = cgroup::usual_mount) {
  std::uint32_t least = no_quota;
  for (const std::string& folder : cgroup::folders("cpu", membership, mount))
    least = std::min(least, quota_in(folder));
  return least;
}

/// Where the calling thread runs; -1 if that is not known.
inline int current_processor() {
#ifdef __linux__
  return sched_getcpu();
#else
  return -1;
#endif
}

/// Moves the calling thread off a processor, if it is there, without binding it. A scheduler tends
/// to wake a thread where its waker runs, and takes tens of milliseconds to part two that yield.
inline void leave_processor([[maybe_unused]] int processor) {
#ifdef __linux__
  cpu_set_t allowed;
  if (processor < 0 || sched_getcpu() != processor ||
      sched_getaffinity(0, sizeof allowed, &allowed) != 0)
    return;
  cpu_set_t others = allowed;
  CPU_CLR(static_cast<std::size_t>(processor), &others);
  if (sched_setaffinity(0, sizeof others, &others) == 0)
    sched_setaffinity(0, sizeof allowed, &allowed);
#endif
}

inline std::uint32_t available_cores() {
  return std::min(static_cast<std::uint32_t>(allowed_processors().size()), core_quota());
}

/// Far more threads than cores are probably a typing error, and each costs a stack.
inline void check_thread_count(std::uint32_t threads, std::uint32_t cores) {
  const std::uint32_t most = std::max(256U, 2 * cores);
  if (threads <= most) return;
  throw_error(threads, " threads are too many for a process with ", cores, " cores; the limit is ",
              most, ". To study a large machine, use transport::Simulated.");
}

}  // namespace warpkit::detail
