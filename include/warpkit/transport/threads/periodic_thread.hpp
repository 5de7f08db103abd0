// A thread that calls a function at regular intervals, for as long as this object exists.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include <unistd.h>

#include <warpkit/base/unique_ptr.hpp>

namespace warpkit::detail {

class PeriodicThread {
 public:
  /// The first call of `tick` comes after one period.
  [[gnu::cold]] PeriodicThread(double seconds, std::function<void()> tick) {
    shared_->thread = std::thread([seconds, tick = std::move(tick), &shared = *shared_] {
      const std::chrono::nanoseconds period(static_cast<std::int64_t>(1e9 * seconds));
      std::unique_lock lock(shared.mutex);
      while (!shared.wake.wait_for(lock, period, [&] { return shared.is_stopped; })) tick();
    });
  }

  [[gnu::cold]] ~PeriodicThread() {
    // After a fork the thread is another process's, and can be neither joined nor destroyed.
    if (::getpid() != process_) {
      shared_.release();
      return;
    }
    {
      const std::lock_guard lock(shared_->mutex);
      shared_->is_stopped = true;
    }
    shared_->wake.notify_one();
    shared_->thread.join();
  }

 private:
  struct Shared {
    std::mutex mutex;
    std::condition_variable wake;
    bool is_stopped = false;
    std::thread thread;
  };

  UniquePtr<Shared> shared_{new Shared};
  pid_t process_ = ::getpid();
};

}  // namespace warpkit::detail
