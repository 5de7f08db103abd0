// What a thread does between polls that found nothing: spin, then yield, then sleep.
#pragma once

#include <chrono>
#include <thread>

namespace warpkit::detail {

class Backoff {
 public:
  /// With more threads than cores, whoever is awaited probably needs this core: never spin. And
  /// sleep soon, since under a CPU quota a yield finds nobody to yield to, and uses the quota up.
  explicit Backoff(bool crowded) : spins_(crowded ? 0 : 128), yields_(crowded ? 128 : 2048) {}

  [[nodiscard]] bool would_sleep() const { return idle_ >= spins_ + yields_; }

  void reset() { idle_ = 0; }

  void wait() {
    if (would_sleep()) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    } else if (idle_++ >= spins_) {
      std::this_thread::yield();
    } else {
      pause();
    }
  }

  static void pause() {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }

 private:
  unsigned spins_;
  /// Enough that a sleep, which overshoots, adds little to a wait that has been long already.
  unsigned yields_;
  unsigned idle_ = 0;
};

}  // namespace warpkit::detail
