// The event that a worker is handling, for another thread or a signal handler to name.
#pragma once

#include <array>
#include <atomic>
#include <charconv>
#include <cstdint>
#include <string_view>
#include <utility>

#include <unistd.h>

#include <warpkit/policy/setting.hpp>
#include <warpkit/storage/event.hpp>

namespace warpkit::detail {

class CurrentEvent {
 public:
  /// That of the worker whose events this thread is executing, or null.
  static inline thread_local const CurrentEvent* here = nullptr;

  explicit CurrentEvent(const Setting& setting) : setting_(&setting) {}

  /// Lasts for a batch of events.
  class Batch {
   public:
    Batch(CurrentEvent& current, bool logged)
        : current_(current), outer_(std::exchange(here, &current)) {
      current.speculative_.store(logged && current.setting_->options.speculate,
                                 std::memory_order_relaxed);
    }
    Batch(const Batch&) = delete;
    Batch& operator=(const Batch&) = delete;
    ~Batch() {
      current_.clear();
      here = outer_;
    }

   private:
    CurrentEvent& current_;
    const CurrentEvent* outer_;
  };

  /// Pairs with the acquire in `sample`.
  void set(const EventHeader* event) { event_.store(event, std::memory_order_release); }

  /// Call before the memory of any event is used again.
  void clear() {
    set(nullptr);
    clears_.store(clears_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

  /// Two are equal only if no handler has returned between them, or none was running.
  struct Sample {
    const EventHeader* event = nullptr;
    std::uint64_t clears = 0;
    bool operator==(const Sample&) const = default;
  };

  [[nodiscard]] Sample sample() const {
    return {event_.load(std::memory_order_acquire), clears_.load(std::memory_order_relaxed)};
  }

  /// Allocates nothing. The handler may return meanwhile, so what was read is checked afterwards.
  [[gnu::cold, gnu::noinline, gnu::no_sanitize_thread]] void report(std::string_view what) const {
    const Sample seen = sample();
    if (seen.event == nullptr) return;
    const Stamp time = seen.event->key.time;
    const LpId id = seen.event->target;
    const auto kind = static_cast<std::uint16_t>(seen.event->key.serial);
    const ModelInfo& model = setting_->model;
    if (sample() != seen || kind == cancel_tag || kind >= model.kinds.size()) return;
    Line line;
    line << "warpkit: LP " << id << " (" << model.lp_types[model.kinds[kind].lp_type]
         << ") at time ";
    setting_->scale.integral() ? line << time : line << setting_->scale.value(time);
    line << std::string_view(setting_->model.time_unit);
    line << ", handling " << model.kinds[kind].event << ", " << what;
    line << (speculative_.load(std::memory_order_relaxed)
                 ? ". The event is speculative, so the sequential run may never meet this state: "
                   "try Options::speculate = false.\n"
                 : ". The sequential run does the same.\n");
    [[maybe_unused]] const auto written = ::write(STDERR_FILENO, line.text.data(), line.size);
  }

 private:
  struct Line {
    std::array<char, 512> text{};
    std::size_t size = 0;

    Line& operator<<(std::string_view words) {
      size += words.copy(text.data() + size, text.size() - size);
      return *this;
    }

    template <class Number>
    requires std::is_arithmetic_v<Number> Line& operator<<(Number number) {
      std::array<char, 32> digits{};
      return *this << std::string_view(digits.data(),
                                       std::to_chars(digits.begin(), digits.end(), number).ptr);
    }
  };

  std::atomic<const EventHeader*> event_{nullptr};
  std::atomic<std::uint64_t> clears_{0};
  std::atomic<bool> speculative_{false};
  const Setting* setting_;
};

}  // namespace warpkit::detail
