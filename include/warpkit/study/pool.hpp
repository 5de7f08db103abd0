// The threads that run a rank's replications, from one queue.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <warpkit/study/design.hpp>
#include <warpkit/study/ledger.hpp>
#include <warpkit/study/replication.hpp>

namespace warpkit::detail {

/// What a rank tells all others in each round of a study.
struct RankStatus {
  std::vector<Outcome> finished{};
  std::vector<Job> returned{};  ///< unstarted, for a rank that has nothing to do
  std::size_t held = 0;         ///< jobs that are running or queued
  std::uint64_t alarms = 0;     ///< `out_of_time` and `was_interrupted`
  std::string fault{};          ///< an error outside the replications
};

class ReplicationPool {
 public:
  ReplicationPool(const Replicator& replicator, std::uint32_t threads)
      : replicator_(&replicator), seats_(threads) {
    try {
      for (Seat& seat : seats_) seat.thread = std::thread([this, &seat] { serve(seat); });
    } catch (...) {
      stop();
      throw_error("cannot start ", threads, " threads: ", current_cause(),
                  ". Ask for fewer, or raise the limits on processes and memory.");
    }
  }

  ~ReplicationPool() { stop(); }

  /// Drops the queued jobs that the ledger no longer wants, and interrupts such jobs that are
  /// running. Then it queues the new ones.
  void update(const StudyLedger& ledger, const std::vector<Job>& jobs) {
    const std::lock_guard lock(mutex_);
    std::erase_if(queue_, [&](const Job& job) { return !ledger.wants(job); });
    for (Seat& seat : seats_) {
      if (seat.job && !ledger.wants(*seat.job)) seat.cancelled = true;
    }
    queue_.insert(queue_.end(), jobs.begin(), jobs.end());
    if (!jobs.empty()) has_work_.notify_all();
  }

  /// Returns when a job has finished, or after that time.
  void wait(std::chrono::milliseconds longest) {
    std::unique_lock lock(mutex_);
    has_news_.wait_for(lock, longest, [&] { return !finished_.empty(); });
  }

  /// What has finished since the last call. With `share`, it gives up the jobs that have no thread.
  RankStatus report(bool share) {
    const std::lock_guard lock(mutex_);
    if (fault_) std::rethrow_exception(fault_);
    RankStatus status{.finished = std::exchange(finished_, {}), .held = queue_.size()};
    for (const Seat& seat : seats_) status.held += seat.job ? 1U : 0U;
    for (; share && status.held > seats_.size(); --status.held, queue_.pop_back())
      status.returned.push_back(queue_.back());
    return status;
  }

  /// Interrupts all jobs, and waits for the threads to end.
  void stop() {
    {
      const std::lock_guard lock(mutex_);
      leaving_ = true;
      for (Seat& seat : seats_) seat.cancelled = true;
    }
    has_work_.notify_all();
    for (Seat& seat : seats_) {
      if (seat.thread.joinable()) seat.thread.join();
    }
  }

 private:
  struct Seat {
    std::optional<Job> job;
    std::atomic<bool> cancelled{false};  ///< written under the mutex; the job's Options::interrupt
    std::thread thread;
  };

  void serve(Seat& seat) {
    std::unique_lock lock(mutex_);
    try {
      while (true) {
        has_work_.wait(lock, [&] { return leaving_ || !queue_.empty(); });
        if (leaving_) return;
        const Job job = queue_.front();
        queue_.pop_front();
        seat.job = job;
        seat.cancelled = false;
        lock.unlock();
        Outcome outcome = replicator_->run(job, seat.cancelled);
        lock.lock();
        seat.job.reset();
        // Neither the values nor the error of a run that was interrupted mean anything.
        if (!seat.cancelled) finished_.push_back(std::move(outcome));
        has_news_.notify_one();
      }
    } catch (...) {
      if (!lock.owns_lock()) lock.lock();
      fault_ = std::current_exception();
    }
  }

  const Replicator* replicator_;
  std::mutex mutex_;  ///< guards all below
  std::condition_variable has_work_;
  std::condition_variable has_news_;
  std::deque<Job> queue_;
  std::vector<Outcome> finished_;
  std::exception_ptr fault_;
  bool leaving_ = false;
  std::vector<Seat> seats_;
};

}  // namespace warpkit::detail
