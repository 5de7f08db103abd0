// The threads of a network. They last from run to run: between runs they wait as a worker does, and
// then sleep until they are called.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <thread>
#include <utility>

#include <unistd.h>

#include <warpkit/base/error.hpp>
#include <warpkit/base/function_ref.hpp>
#include <warpkit/transport/threads/backoff.hpp>
#include <warpkit/transport/threads/cores.hpp>
#include <warpkit/transport/threads/unshared.hpp>

namespace warpkit::detail {

class Crew {
 public:
  using Body = FunctionRef<void(std::uint32_t)>;

  Crew() = default;
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew() { dismiss(); }

  /// Makes sure of `size` threads, the calling one included. If it throws, none has done anything.
  void hire(std::uint32_t size) {
    if (size == 1) return;
    if (::getpid() != process_) dismiss();
    if (!hands_) hands_ = std::make_unique<std::deque<Hand>>();
    for (auto index = static_cast<std::uint32_t>(hands_->size() + 1); index < size; ++index) {
      try {
        Hand& hand = hands_->emplace_back();
        hand.thread = std::thread([&hand, index] { serve(hand, index); });
      } catch (...) {
        dismiss();
        throw Error(text("cannot start thread ", index + 1, " of ", size, ": ", current_cause(),
                         ". Ask for fewer threads, or raise the limits on processes and memory."));
      }
    }
  }

  /// Calls `body`, which does not throw, with each index below `size`: 0 on the calling thread.
  void run(std::uint32_t size, bool crowded, Body body) {
    const int processor = current_processor();
    for (std::uint32_t index = 1; index < size; ++index) {
      Hand& hand = (*hands_)[index - 1];
      hand.body = &body;
      hand.crowded = crowded;
      hand.callers_processor = processor;
      announce(hand, State::working);
    }
    if (size > 1) std::this_thread::yield();  // to one that woke up here, and has to leave
    body(0);
    for (std::uint32_t index = 1; index < size; ++index)
      await((*hands_)[index - 1], State::working, crowded);
  }

 private:
  enum class State { resting, working, leaving };

  struct alignas(unshared) Hand {
    std::atomic<State> state{State::resting};
    const Body* body = nullptr;
    bool crowded = true;
    int callers_processor = -1;
    std::thread thread;
  };

  static void serve(Hand& hand, std::uint32_t index) {
    for (bool crowded = true; await(hand, State::resting, crowded) == State::working;) {
      crowded = hand.crowded;
      if (!crowded) leave_processor(hand.callers_processor);
      (*hand.body)(index);
      announce(hand, State::resting);
    }
  }

  /// Pairs with the acquires in `await`. Sequential consistency, beyond that, keeps the notifier's
  /// check for sleepers from passing the store.
  static void announce(Hand& hand, State state) {
    hand.state.store(state, std::memory_order_seq_cst);
    hand.state.notify_all();
  }

  /// Returns the state once it is no longer `old`.
  static State await(Hand& hand, State old, bool crowded) {
    for (Backoff backoff(crowded); !backoff.would_sleep(); backoff.wait()) {
      if (hand.state.load(std::memory_order_acquire) != old) break;
    }
    hand.state.wait(old, std::memory_order_acquire);
    return hand.state.load(std::memory_order_acquire);
  }

  void dismiss() {
    // After a fork the threads are another process's, and can be neither joined nor destroyed.
    if (std::exchange(process_, ::getpid()) != ::getpid()) static_cast<void>(hands_.release());
    if (!hands_) return;
    for (Hand& hand : *hands_) announce(hand, State::leaving);
    for (Hand& hand : *hands_) {
      if (hand.thread.joinable()) hand.thread.join();
    }
    hands_.reset();
  }

  std::unique_ptr<std::deque<Hand>> hands_;
  pid_t process_ = ::getpid();
};

}  // namespace warpkit::detail
