// Lets a signal, such as the SIGTERM of a batch system, stop a run at a committed state.
#pragma once
#include <warpkit/host/enter.inc>

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <initializer_list>

#include <warpkit/base/error.hpp>
#include <warpkit/base/vector.hpp>

namespace warpkit {

/// Handles the signals while it lives, and then puts the earlier handlers back. Give `flag()` to
/// `Options::interrupt`. A process can have one at a time; under MPI, give each rank one.
class StopOnSignal {
 public:
  /// Installs the handlers. Not collective. Throws an Error if the process has a StopOnSignal
  /// already, or if a signal cannot be handled.
  [[gnu::cold]] explicit StopOnSignal(std::initializer_list<int> numbers = {SIGINT, SIGTERM}) {
    replaced_.reserve(numbers.size());
    if (in_use_.exchange(true))
      detail::throw_error("this process has a StopOnSignal already: share its flag().");
    stop_ = false;
    first_ = 0;
    first_at_ = 0;
    struct sigaction action {};
    action.sa_handler = handle;
    action.sa_flags = SA_RESTART;  // a write that is under way must not fail
    sigemptyset(&action.sa_mask);
    for (const int number : numbers) {
      Replaced earlier{number, {}};
      if (::sigaction(number, &action, &earlier.action) != 0) {
        restore();
        detail::throw_error("signal ", number, " cannot be handled.");
      }
      replaced_.push_back(earlier);
    }
  }

  StopOnSignal(const StopOnSignal&) = delete;
  StopOnSignal& operator=(const StopOnSignal&) = delete;
  ~StopOnSignal() { restore(); }

  /// Becomes true at the first signal, and stays so.
  [[nodiscard]] const std::atomic<bool>* flag() const { return &stop_; }

  /// The number of the first signal that this process got, or 0.
  [[nodiscard]] int received() const { return first_; }

 private:
  struct Replaced {
    int number;
    struct sigaction action;
  };

  /// A second SIGINT ends the process at once, unless it comes within 250 ms of the first signal:
  /// `timeout` signals both the program and its group. Other repeats are ignored, so that they do
  /// not cut a snapshot short: a rank gets SIGTERM from the batch system, and again from its
  /// launcher.
  static void handle(int number) {
    constexpr std::int64_t echo = 250;  // milliseconds
    timespec time{};
    ::clock_gettime(CLOCK_MONOTONIC, &time);
    const std::int64_t now = 1 + std::int64_t{time.tv_sec} * 1000 + time.tv_nsec / 1'000'000;
    if (std::int64_t began = 0; first_at_.compare_exchange_strong(began, now)) {
      first_ = number;
      stop_ = true;
    } else if (number == SIGINT && now - began > echo) {
      std::signal(number, SIG_DFL);
      std::raise(number);
    }
  }

  void restore() {
    for (; !replaced_.empty(); replaced_.pop_back())
      ::sigaction(replaced_.back().number, &replaced_.back().action, nullptr);
    in_use_ = false;
  }

  // Static, so that a handler still running on another thread never outlives its data.
  static inline std::atomic<bool> in_use_{false};
  static inline std::atomic<bool> stop_{false};
  static inline std::atomic<int> first_{0};
  static inline std::atomic<std::int64_t> first_at_{0};

  detail::Vector<Replaced> replaced_;
};

}  // namespace warpkit

#include <warpkit/host/leave.inc>
