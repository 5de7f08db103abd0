// The memory budget of a process, as each of its workers sees it.
//
// Near the budget, workers keep only a little uncommitted work. Over it, they take all speculation
// back and execute only the earliest event. If memory stays over even then, the model does not fit.
#pragma once

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

#include <warpkit/storage/arena.hpp>
#include <warpkit/transport/network.hpp>
#include <warpkit/transport/threads/system_limits.hpp>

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

[[gnu::cold]] inline Error does_not_fit(std::size_t used, std::size_t budget) {
  return Error(text("the model needs ", used,
                    " bytes without any speculation, but the memory budget is ", budget,
                    " bytes. Raise Options::memory, or spread the model over more processes."));
}

class Budget {
 public:
  Budget(Meter& meter, std::size_t bytes, std::uint32_t threads)
      : meter_(&meter),
        bytes_(bytes),
        grain_(bytes / 256 / threads),
        share_(bytes / 32 / threads) {}

  /// The memory that a worker may fill with uncommitted work while near the budget.
  [[nodiscard]] std::size_t share() const { return share_; }

  /// Publishes this worker's use, and returns `near_budget` and `over_budget` as they apply.
  /// `in_transport` is the whole process's `Link::process_buffer_bytes`. Room is kept for the
  /// worker to take `sudden` bytes more at any moment.
  std::uint64_t measure(std::size_t used, std::size_t resident, std::size_t in_transport = 0,
                        std::size_t sudden = 0) {
    publish(meter_->used, used_, used);
    publish(meter_->resident, resident_, resident);
    publish(meter_->sudden, sudden_, sudden);
    const std::size_t total = total_used() + in_transport;
    // A pool keeps what it once needed, so a full process also stops any one pool from growing.
    const bool growing = resident > resident_at_round_;
    const bool near = total > bytes_ / 4 * 3 ||
                      total + meter_->sudden.load(std::memory_order_relaxed) > bytes_ / 8 * 7 ||
                      (growing && meter_->resident.load(std::memory_order_relaxed) + in_transport >
                                      bytes_ / 8 * 7);
    latest_resident_ = resident;
    return (near ? near_budget : 0) | (total > bytes_ ? over_budget : 0);
  }

  /// Call after each GVT round. Throws once memory has been over for many without falling. What
  /// is only `guessed` holds speculation back, but ends no run; nor do the transport's buffers.
  void judge(std::size_t guessed) {
    resident_at_round_ = latest_resident_;
    publish(meter_->guessed, guessed_, guessed);
    const std::size_t all = total_used();
    const std::size_t total = all - std::min(all, meter_->guessed.load(std::memory_order_relaxed));
    if (total <= bytes_ || total < lowest_over_) rounds_over_ = 0;
    lowest_over_ = rounds_over_ == 0 ? total : std::min(lowest_over_, total);
    if (total > bytes_ && ++rounds_over_ > patience) throw does_not_fit(total, bytes_);
  }

 private:
  static constexpr unsigned patience = 256;

  [[nodiscard]] std::size_t total_used() const {
    return meter_->used.load(std::memory_order_relaxed);
  }

  /// Small changes wait, so that the shared line is seldom written.
  void publish(std::atomic<std::size_t>& total, std::size_t& published, std::size_t now) const {
    if (std::max(now, published) - std::min(now, published) <= grain_ && total_used() <= bytes_)
      return;
    total.fetch_add(now - published, std::memory_order_relaxed);
    published = now;
  }

  Meter* meter_;
  std::size_t bytes_;
  std::size_t grain_;
  std::size_t share_;
  std::size_t used_ = 0;
  std::size_t resident_ = 0;
  std::size_t guessed_ = 0;
  std::size_t sudden_ = 0;
  std::size_t latest_resident_ = 0;
  std::size_t resident_at_round_ = 0;
  std::size_t lowest_over_ = 0;
  unsigned rounds_over_ = 0;
};

}  // namespace warpkit::detail
