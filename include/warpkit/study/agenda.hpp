// Which job starts next. Those that are surely needed go first, evenly over the points. A core that
// would otherwise idle gets a job that may not be needed: the one with the least
// `StudyLedger::lead`.
#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include <warpkit/study/ledger.hpp>

namespace warpkit::detail {

class Agenda {
 public:
  Agenda(const StudyLedger& ledger, std::size_t points) : ledger_(&ledger) {
    for (std::size_t point = 0; point < points; ++point)
      queue_.insert(next_.emplace_back(0, Job{0, point}));
  }

  std::optional<Job> take() {
    while (!returned_.empty()) {
      const Job job = returned_.extract(returned_.begin()).value();
      if (ledger_->wants(job)) return job;
    }
    while (!queue_.empty()) {
      const Job job = queue_.extract(queue_.begin()).value().second;
      if (!ledger_->wants(job)) continue;
      enqueue({job.replication + 1, job.point});
      return job;
    }
    return std::nullopt;
  }

  /// A job that was taken, but not started.
  void put_back(const Job& job) { returned_.insert(job); }

  /// After the ledger got an outcome of this point.
  void review(std::size_t point) {
    if (queue_.erase(next_[point]) > 0) enqueue(next_[point].second);
  }

 private:
  using Entry = std::pair<std::size_t, Job>;  ///< a job's lead, and the job

  void enqueue(Job job) { queue_.insert(next_[job.point] = {ledger_->lead(job), job}); }

  const StudyLedger* ledger_;
  std::vector<Entry> next_;  ///< by point
  std::set<Entry> queue_;    ///< those of `next_` that may be wanted
  std::set<Job> returned_;
};

}  // namespace warpkit::detail
