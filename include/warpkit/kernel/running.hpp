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

class Running {
 public:
  /// That of the worker whose events this thread is executing, or null.
  static inline thread_local const Running* here = nullptr;

  explicit Running(const Setting& setting) : setting_(&setting) {}

  /// Lasts for a batch of events.
  class Batch {
   public:
    Batch(Running& running, bool logged)
        : running_(running), outer_(std::exchange(here, &running)) {
      running.speculative_.store(logged && running.setting_->options.speculate,
                                 std::memory_order_relaxed);
    }
    Batch(const Batch&) = delete;
    Batch& operator=(const Batch&) = delete;
    ~Batch() {
      running_.rest();
      here = outer_;
    }

   private:
    Running& running_;
    const Running* outer_;
  };

  /// Pairs with the acquire in `look`.
  void handle(const EventHeader* event) { event_.store(event, std::memory_order_release); }

  /// Call before the memory of any event is used again.
  void rest() {
    handle(nullptr);
    rests_.store(rests_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

  /// Two are equal only if no handler has returned between them, or none was running.
  struct Sighting {
    const EventHeader* event = nullptr;
    std::uint64_t rests = 0;
    bool operator==(const Sighting&) const = default;
  };

  [[nodiscard]] Sighting look() const {
    return {event_.load(std::memory_order_acquire), rests_.load(std::memory_order_relaxed)};
  }

  /// Allocates nothing. The handler may return meanwhile, so what was read is checked afterwards.
  [[gnu::cold, gnu::noinline, gnu::no_sanitize_thread]] void report(std::string_view what) const {
    const Sighting sighting = look();
    if (sighting.event == nullptr) return;
    const Stamp time = sighting.event->key.time;
    const LpId id = sighting.event->target;
    const auto kind = static_cast<std::uint16_t>(sighting.event->key.serial);
    const ModelInfo& model = setting_->model;
    if (look() != sighting || kind == cancel_tag || kind >= model.kinds.size()) return;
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
  std::atomic<std::uint64_t> rests_{0};
  std::atomic<bool> speculative_{false};
  const Setting* setting_;
};

}  // namespace warpkit::detail
