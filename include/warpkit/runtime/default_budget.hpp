// The memory budget of a process whose options name none.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

#include <sys/resource.h>
#include <unistd.h>

#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/cgroup.hpp>

namespace warpkit::detail {

/// The tightest limit, in bytes, on this process's control group or one above it.
[[gnu::cold]] inline std::uint64_t memory_quota(
    const std::string& membership = cgroup::own_membership,
    const std::string& mount = cgroup::usual_mount) {
  std::uint64_t least = std::numeric_limits<std::uint64_t>::max();
  for (const std::string& folder : cgroup::folders("memory", membership, mount)) {
    // Above memory.high a process is not killed, but slowed to a crawl.
    for (const char* name : {"/memory.max", "/memory.high", "/memory.limit_in_bytes"})
      least = std::min(least, cgroup::number(cgroup::words_in(text(folder, name))).value_or(least));
    // Version 1 also tells of the groups above those that a container can see.
    const auto stat = cgroup::words_in(text(folder, "/memory.stat"));
    for (std::size_t at = 0; at < stat.size(); ++at) {
      if (stat[at] == "hierarchical_memory_limit")
        least = std::min(least, cgroup::number(stat, at + 1).value_or(least));
    }
  }
  return least;
}

/// Half of the least of the process's share of the machine or container, and its address space.
[[gnu::cold]] inline std::size_t default_budget(const Layout& layout) {
  auto bytes = static_cast<std::size_t>(::sysconf(_SC_PHYS_PAGES)) *
               static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  bytes = static_cast<std::size_t>(std::min<std::uint64_t>(bytes, memory_quota()));
  bytes /= layout.ranks_on_node;
  if (rlimit limit{}; ::getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min<std::size_t>(bytes, limit.rlim_cur);
  return bytes / 2 / (layout.local() / layout.threads);
}

}  // namespace warpkit::detail
