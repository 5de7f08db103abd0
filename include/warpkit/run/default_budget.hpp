// The memory budget of a process whose options name none.
#pragma once

#include <algorithm>
#include <cstddef>
#include <fstream>

#include <sys/resource.h>
#include <unistd.h>

#include <warpkit/transport/network.hpp>

namespace warpkit::detail {

/// Half of the least of the process's share of the machine or container, and its address space.
[[gnu::cold]] inline std::size_t default_budget(const Layout& layout) {
  auto bytes = static_cast<std::size_t>(::sysconf(_SC_PHYS_PAGES)) *
               static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (std::size_t limit = 0; std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  bytes /= layout.ranks_on_node;
  if (rlimit limit{}; ::getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min<std::size_t>(bytes, limit.rlim_cur);
  return bytes / 2 / (layout.local() / layout.threads);
}

}  // namespace warpkit::detail
