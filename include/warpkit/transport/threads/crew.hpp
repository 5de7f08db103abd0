// The threads of one `drive`. None runs before all exist, so that a failure to start one leaves
// the simulation untouched.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

#include <warpkit/model/error.hpp>

namespace warpkit::detail {

class Crew {
 public:
  /// `body` gets each index below `size`, and does not throw.
  [[gnu::cold]] Crew(std::uint32_t size, std::function<void(std::uint32_t)> body)
      : body_(std::move(body)) {
    try {
      threads_.reserve(size - 1);
      for (std::uint32_t index = 1; index < size; ++index) {
        threads_.emplace_back([this, index] { await(index); });
      }
    } catch (...) {
      const std::size_t failed = threads_.size() + 2;
      dismiss();
      throw Error(text("cannot start thread ", failed, " of ", size, ": ", current_cause(),
                       ". Ask for fewer threads, or raise the limits on processes and memory."));
    }
  }

  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  Crew(Crew&&) = delete;
  Crew& operator=(Crew&&) = delete;
  ~Crew() { dismiss(); }

  /// Runs index 0 on the calling thread, and returns when all have finished.
  void run() {
    give(Order::go);
    body_(0);
    join();
  }

 private:
  enum class Order { wait, go, leave };

  void await(std::uint32_t index) {
    // Both pair with the store in `give`.
    order_.wait(Order::wait, std::memory_order_acquire);
    if (order_.load(std::memory_order_acquire) == Order::go) body_(index);
  }

  void give(Order order) {
    // Pairs with the acquires in `await`. Sequential consistency, beyond that, keeps the notifier's
    // check for sleepers from passing the store.
    order_.store(order, std::memory_order_seq_cst);
    order_.notify_all();
  }

  void join() {
    for (std::thread& thread : threads_) thread.join();
    threads_.clear();
  }

  void dismiss() {
    give(Order::leave);
    join();
  }

  std::function<void(std::uint32_t)> body_;
  std::atomic<Order> order_{Order::wait};
  std::vector<std::thread> threads_;
};

}  // namespace warpkit::detail
