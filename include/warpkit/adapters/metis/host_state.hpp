// METIS seeds and draws from rand(), and sets handlers for SIGTERM and SIGABRT, which it puts back
// without their flags and masks. This keeps all that from the host.
#pragma once

#include <array>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <mutex>

#include <pthread.h>

namespace warpkit::detail {

/// Lives for one call of METIS. A SIGTERM for this thread waits until the host's handler is back.
/// SIGABRT stays open, since METIS raises it to report that it has no memory.
class HostStateKeeper {
 public:
  HostStateKeeper() : turn_(turns_) {
    sigset_t held;
    sigemptyset(&held);
    sigaddset(&held, SIGTERM);
    ::pthread_sigmask(SIG_BLOCK, &held, &mask_);
    ::sigaction(SIGTERM, nullptr, &on_term_);
    ::sigaction(SIGABRT, nullptr, &on_abort_);
    // In glibc rand() draws from the state of random(). Ours has the size of the default one, and
    // so gives the same numbers.
    host_random_ = ::initstate(1, reinterpret_cast<char*>(random_.data()), sizeof(random_));
  }

  ~HostStateKeeper() {
    ::setstate(host_random_);
    ::sigaction(SIGABRT, &on_abort_, nullptr);
    ::sigaction(SIGTERM, &on_term_, nullptr);
    ::pthread_sigmask(SIG_SETMASK, &mask_, nullptr);
  }

 private:
  /// Two calls at once would draw each other's numbers, and take METIS's handlers for the host's.
  static inline std::mutex turns_;

  std::lock_guard<std::mutex> turn_;
  sigset_t mask_{};
  struct sigaction on_term_ {};
  struct sigaction on_abort_ {};
  std::array<std::int32_t, 32> random_{};
  char* host_random_ = nullptr;
};

}  // namespace warpkit::detail
