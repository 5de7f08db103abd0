// What a thread does between polls that found nothing: spin, then yield, then sleep.
#pragma once

#include <chrono>
#include <thread>

namespace warpkit::detail {

class Backoff {
 public:
  /// With more threads than cores, whoever is awaited probably needs this core: never spin.
  explicit Backoff(bool crowded) : spins_(crowded ? 0 : 128) {}

  void reset() { idle_ = 0; }

  void wait() {
    if (idle_ >= spins_ + yields) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    } else if (idle_++ >= spins_) {
      std::this_thread::yield();
    } else {
      pause();
    }
  }

 private:
  /// Enough that a sleep, which overshoots, adds little to a wait that has been long already.
  static constexpr unsigned yields = 2048;

  static void pause() {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    asm volatile("yield");
#endif
  }

  unsigned spins_;
  unsigned idle_ = 0;
};

}  // namespace warpkit::detail
