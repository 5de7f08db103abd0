// Says which handler a run is stuck in, or has crashed in. Neither can be thrown, so both are
// written to standard error.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>

#include <unistd.h>

#include <warpkit/kernel/current_event.hpp>

namespace warpkit::detail {

/// A thread that looks at the workers a few times within `patience` seconds.
class Watchdog {
 public:
  Watchdog(const Vector<const CurrentEvent*>& workers, double patience)
      : shared_(std::make_unique<Shared>()) {
    for (const CurrentEvent* worker : workers) shared_->watched.push_back({worker});
    shared_->thread = std::thread(watch, std::ref(*shared_), patience);
  }

  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;

  ~Watchdog() {
    // After a fork the thread is another process's, and can be neither joined nor destroyed.
    if (::getpid() != process_) {
      static_cast<void>(shared_.release());  // NOLINT(bugprone-unused-return-value)
      return;
    }
    {
      const std::lock_guard lock(shared_->mutex);
      shared_->leaving = true;
    }
    shared_->wake.notify_one();
    shared_->thread.join();
  }

 private:
  struct Watched {
    const CurrentEvent* worker;
    CurrentEvent::Sample last{};
    unsigned times = 0;
  };

  struct Shared {
    Vector<Watched> watched;
    std::mutex mutex;
    std::condition_variable wake;
    bool leaving = false;
    std::thread thread;
  };

  static void watch(Shared& shared, double patience) {
    constexpr unsigned looks = 4;
    const std::chrono::duration<double> period(std::min(patience, 1e6) / looks);
    std::unique_lock lock(shared.mutex);
    while (!shared.wake.wait_for(lock, period, [&] { return shared.leaving; })) {
      for (auto& [worker, last, times] : shared.watched) {
        const CurrentEvent::Sample now = worker->sample();
        times = now == std::exchange(last, now) ? times + 1 : 0;
        if (times == looks) worker->report("has not returned");
      }
    }
  }

  std::unique_ptr<Shared> shared_;
  pid_t process_ = ::getpid();
};

/// While one exists, a fatal signal within a handler is reported before it takes its course.
class CrashReports {
 public:
  CrashReports() {
    const std::lock_guard lock(mutex);
    if (users++ > 0) return;
    struct sigaction ours {};
    ours.sa_handler = on_signal;
    ours.sa_flags = SA_ONSTACK;
    for (std::size_t index = 0; index < fatal.size(); ++index)
      ::sigaction(fatal[index], &ours, &hosts[index]);
  }

  CrashReports(const CrashReports&) = delete;
  CrashReports& operator=(const CrashReports&) = delete;

  ~CrashReports() {
    const std::lock_guard lock(mutex);
    if (--users == 0) restore();
  }

 private:
  static void restore() {
    for (std::size_t index = 0; index < fatal.size(); ++index)
      ::sigaction(fatal[index], &hosts[index], nullptr);
  }

  static void on_signal(int number) {
    if (CurrentEvent::here != nullptr) CurrentEvent::here->report("has crashed");
    restore();
    static_cast<void>(std::raise(number));
  }

  static constexpr std::array fatal{SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
  static inline std::array<struct sigaction, fatal.size()> hosts{};
  static inline std::mutex mutex;
  static inline unsigned users = 0;
};

}  // namespace warpkit::detail
