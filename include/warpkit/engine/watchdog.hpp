// Says which handler a run is stuck in, or has crashed in. Neither can be thrown, so both are
// written to standard error.
#pragma once

#include <algorithm>
#include <array>
#include <csignal>
#include <mutex>
#include <span>
#include <utility>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/kernel/kernel.hpp>
#include <warpkit/transport/threads/thread_pool.hpp>

namespace warpkit::detail {

/// Looks at the workers a few times within `patience` seconds, from a thread of its own.
class Watchdog {
 public:
  Watchdog(std::span<const UniquePtr<Kernel>> kernels, double patience)
      : watched_(kernels.size(),
                 [&](std::size_t index) { return Watched{&kernels[index]->current_event}; }),
        thread_(std::min(patience, 1e6) / looks, [this] { look(); }) {}

 private:
  static constexpr unsigned looks = 4;

  struct Watched {
    const CurrentEvent* worker;
    CurrentEvent::Sample last{};
    unsigned times = 0;
  };

  void look() {
    for (auto& [worker, last, times] : watched_) {
      const CurrentEvent::Sample now = worker->sample();
      times = now == std::exchange(last, now) ? times + 1 : 0;
      if (times == looks) worker->report("has not returned");
    }
  }

  Vector<Watched> watched_;
  PeriodicThread thread_;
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
