// What the system lets this process use: the processors of its affinity mask, and the limits of its
// control groups, of version 1 or 2.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>

namespace warpkit::detail::cgroup {

inline constexpr const char* own_membership = "/proc/self/cgroup";
inline constexpr const char* usual_mount = "/sys/fs/cgroup";

/// None if the file cannot be read.
[[gnu::cold]] inline Vector<std::string> words_in(const std::string& path) {
  Vector<std::string> words;
  std::ifstream file(path);
  for (std::string word; file >> word;) words.push_back(word);
  return words;
}

/// Nothing for "max" and "-1", which mean that there is no limit.
[[gnu::cold]] inline std::optional<std::uint64_t> number(const Vector<std::string>& words,
                                                         std::size_t index = 0) {
  if (index >= words.size() || words[index][0] < '0' || words[index][0] > '9') return std::nullopt;
  return std::strtoull(words[index].c_str(), nullptr, 10);
}

inline bool lists(std::string_view list, std::string_view name) {
  return text(',', list, ',').find(text(',', name, ',')) != std::string::npos;
}

/// The table of mounts writes a blank in a path as \040, and a backslash as \134.
[[gnu::cold]] inline std::string unescaped(std::string path) {
  for (std::size_t at = 0; at + 3 < path.size(); ++at) {
    if (path[at] != '\\') continue;
    const long code = std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8);
    if (code != 0) path.replace(at, 4, 1, static_cast<char>(code));
  }
  return path;
}

/// A group's folder is `mount + path`.
struct Location {
  std::string mount;
  std::string path;
};

/// A hierarchy may be mounted anywhere, and a container may see only its own branch. `controller`
/// is empty for version 2. If `mounts` does not have the group, it is taken to be under `usual`.
[[gnu::cold]] inline Location locate(const Vector<std::string>& mounts, std::string_view controller,
                                     const std::string& group, const std::string& usual) {
  // id parent device root mount options [tag...] - type source options
  const auto is_path = [](const std::string& word) { return word.starts_with('/'); };
  for (std::size_t dash = 6; dash + 3 < mounts.size(); ++dash) {
    if (mounts[dash] != "-" || mounts[dash + 1] != (controller.empty() ? "cgroup2" : "cgroup") ||
        !(controller.empty() || lists(mounts[dash + 3], controller)))
      continue;
    std::size_t mount = dash;
    while (mount > 1 && !is_path(mounts[mount])) --mount;
    const std::string root = mounts[mount - 1] == "/" ? "" : unescaped(mounts[mount - 1]);
    if (!text(group, '/').starts_with(text(root, '/'))) continue;
    Location found{unescaped(mounts[mount]), group.substr(root.size())};
    if (::access(text(found.mount, found.path).c_str(), F_OK) == 0) return found;
  }
  return {usual, group};
}

/// The folders of this process's group under a controller, and of every group above it. `mount` is
/// tried if the file `mountinfo`, beside `membership`, does not say where they are.
[[gnu::cold]] inline Vector<std::string> folders(std::string_view controller,
                                                 const std::string& membership,
                                                 const std::string& mount) {
  const auto mounts = words_in(text(membership.substr(0, membership.rfind('/') + 1), "mountinfo"));
  Vector<std::string> found;
  std::ifstream lines(membership);
  for (std::string line; std::getline(lines, line);) {  // number:controllers:path
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && !lists(controllers, controller)) continue;
    const std::string group = line.substr(second + 1);
    Location at =
        locate(mounts, controllers.empty() ? "" : controller, group, text(mount, '/', controllers));
    for (;; at.path.resize(at.path.rfind('/'))) {
      found.push_back(text(at.mount, at.path));
      if (at.path.find('/') == std::string::npos) break;
    }
  }
  if (found.empty()) found = {mount, text(mount, '/', controller)};
  return found;
}

}  // namespace warpkit::detail::cgroup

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
