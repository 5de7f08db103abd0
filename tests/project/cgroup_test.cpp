#include <doctest/doctest.h>

#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>

#include <warpkit/runtime/budget.hpp>
#include <warpkit/transport/threads/system_limits.hpp>

#include "circuit/files.hpp"

namespace {

/// A process's /proc/self and /sys/fs/cgroup, as the folders `self` and `usual`.
struct Groups {
  files::Folder folder;

  void write(const std::string& name, const std::string& content) const {
    std::filesystem::create_directories(std::filesystem::path(folder.path(name)).parent_path());
    (void)folder.write(name, content);
  }
  [[nodiscard]] std::uint64_t memory() const {
    return warpkit::detail::memory_quota(folder.path("self/cgroup"), folder.path("usual"));
  }
  [[nodiscard]] std::uint32_t cores() const {
    return warpkit::detail::core_quota(folder.path("self/cgroup"), folder.path("usual"));
  }
};

}  // namespace

TEST_CASE("version 2: the tightest limit from the process's own group up to the root counts") {
  const Groups groups;
  groups.write("self/cgroup", "0::/slurm/job:7/step\n");
  groups.write("usual/slurm/job:7/step/memory.max", "max\n");
  groups.write("usual/slurm/other/memory.max", "1\n");
  CHECK(groups.memory() == std::numeric_limits<std::uint64_t>::max());
  groups.write("usual/memory.max", "9000\n");
  CHECK(groups.memory() == 9000);
  groups.write("usual/slurm/job:7/memory.max", "5000\n");
  CHECK(groups.memory() == 5000);
  groups.write("usual/slurm/job:7/step/memory.high", "4000\n");
  CHECK(groups.memory() == 4000);
}

TEST_CASE("version 1: only the memory controller's group counts, and those hidden above it") {
  const Groups groups;
  groups.write("self/cgroup", "5:cpuset:/other\n4:memory:/job/step\n0::/\n");
  groups.write("usual/memory/other/memory.limit_in_bytes", "1\n");
  groups.write("usual/memory/job/step/memory.limit_in_bytes", "9223372036854771712\n");
  groups.write("usual/memory/job/memory.limit_in_bytes", "7000\n");
  CHECK(groups.memory() == 7000);
  groups.write("usual/memory/memory.stat", "cache 5\nhierarchical_memory_limit 6000\nswap 0\n");
  CHECK(groups.memory() == 6000);
}

TEST_CASE("groups are found where they are mounted, even if only a branch of them is") {
  const Groups groups;
  groups.write("self/cgroup", "4:memory:/docker/abc/job\n2:cpu,cpuacct:/docker/abc/job\n");
  groups.write("self/mountinfo",
               "20 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 20 0:9 /docker/ab " +
                   groups.folder.path("") +
                   " rw - cgroup cgroup rw,memory\n31 20 0:9 /docker/abc " +
                   groups.folder.path("my\\040memory") +
                   " rw shared:4 - cgroup cgroup rw,memory\n32 20 0:8 /docker/abc " +
                   groups.folder.path("cpu") + " rw - cgroup cgroup rw,cpu,cpuacct\n");
  groups.write("my memory/job/memory.limit_in_bytes", "3000\n");
  groups.write("cpu/job/cpu.cfs_quota_us", "-1\n");
  groups.write("cpu/cpu.cfs_quota_us", "250000\n");
  groups.write("cpu/cpu.cfs_period_us", "100000\n");
  CHECK(groups.memory() == 3000);
  CHECK(groups.cores() == 2);
}

TEST_CASE("without a list of its groups, a process takes the limits at the root") {
  const Groups groups;
  groups.write("usual/memory.max", "8000\n");
  groups.write("usual/cpu.max", "400000 100000\n");
  CHECK(groups.memory() == 8000);
  CHECK(groups.cores() == 4);
}
