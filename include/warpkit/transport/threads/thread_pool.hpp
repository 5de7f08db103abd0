// The library's threads, and how they wait.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include <unistd.h>

#include <warpkit/base/cache.hpp>
#include <warpkit/base/error.hpp>
#include <warpkit/base/function_ref.hpp>
#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/transport/threads/system_limits.hpp>

namespace warpkit::detail {

/// What a thread does between polls that found nothing: spin, then yield, then sleep.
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

/// The threads of a network. They last from run to run: between runs they wait as a worker does,
/// and then sleep until they are called.
class ThreadPool {
 public:
  using Body = FunctionRef<void(std::uint32_t)>;

  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool() { join_all(); }

  /// Makes sure of `size` threads, the calling one included. If it throws, none has done anything.
  void reserve(std::uint32_t size) {
    if (size == 1 || (size <= threads_.size() + 1 && ::getpid() == process_)) return;
    join_all();
    threads_ = Vector<Thread>(size - 1);
    for (std::uint32_t index = 1; index < size; ++index) {
      try {
        Thread& thread = threads_[index - 1];
        thread.handle = std::thread([&thread, index] { thread_main(thread, index); });
      } catch (...) {
        join_all();
        throw_error("cannot start thread ", index + 1, " of ", size, ": ", current_cause(),
                    ". Ask for fewer threads, or raise the limits on processes and memory.");
      }
    }
  }

  /// Calls `body`, which does not throw, with each index below `size`: 0 on the calling thread.
  void run(std::uint32_t size, bool crowded, Body body) {
    const int processor = current_processor();
    for (std::uint32_t index = 1; index < size; ++index) {
      Thread& thread = threads_[index - 1];
      thread.body = &body;
      thread.crowded = crowded;
      thread.callers_processor = processor;
      set_state(thread, State::working);
    }
    if (size > 1) std::this_thread::yield();  // to one that woke up here, and has to leave
    body(0);
    for (std::uint32_t index = 1; index < size; ++index)
      await(threads_[index - 1], State::working, crowded);
  }

 private:
  enum class State { idle, working, exiting };

  struct alignas(unshared) Thread {
    std::atomic<State> state{State::idle};
    const Body* body = nullptr;
    bool crowded = true;
    int callers_processor = -1;
    std::thread handle;
  };

  static void thread_main(Thread& thread, std::uint32_t index) {
    for (bool crowded = true; await(thread, State::idle, crowded) == State::working;) {
      crowded = thread.crowded;
      if (!crowded) leave_processor(thread.callers_processor);
      (*thread.body)(index);
      set_state(thread, State::idle);
    }
  }

  /// Pairs with the acquires in `await`. Sequential consistency, beyond that, keeps the notifier's
  /// check for sleepers from passing the store.
  static void set_state(Thread& thread, State state) {
    thread.state.store(state, std::memory_order_seq_cst);
    thread.state.notify_all();
  }

  /// Returns the state once it is no longer `old`.
  static State await(Thread& thread, State old, bool crowded) {
    for (Backoff backoff(crowded); !backoff.would_sleep(); backoff.wait()) {
      if (thread.state.load(std::memory_order_acquire) != old) break;
    }
    thread.state.wait(old, std::memory_order_acquire);
    return thread.state.load(std::memory_order_acquire);
  }

  [[gnu::cold]] void join_all() {
    const bool has_forked = std::exchange(process_, ::getpid()) != ::getpid();
    for (Thread& thread : threads_) {
      // After a fork the threads are another process's, and can be neither joined nor destroyed.
      if (has_forked) new (&thread.handle) std::thread;
      set_state(thread, State::exiting);
    }
    for (Thread& thread : threads_) {
      if (thread.handle.joinable()) thread.handle.join();
    }
    threads_ = {};
  }

  Vector<Thread> threads_;
  pid_t process_ = ::getpid();
};

/// A thread that calls a function at regular intervals, for as long as this object exists.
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
