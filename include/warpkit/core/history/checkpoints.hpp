// The copies of LPs that an InputLog keeps, and how often it makes them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>

#include <warpkit/checkpoint/full.hpp>
#include <warpkit/model/environment.hpp>
#include <warpkit/storage/arena.hpp>

namespace warpkit::detail {

/// Copies of LPs, freed oldest first. One that owns memory is assigned to a freed copy where there
/// is one, whose containers then need not allocate.
template <class Lp>
class Checkpoints {
 public:
  struct Copy {
    SystemState<Lp> core;
    std::size_t owned;
    Lp state;
  };

  explicit Checkpoints(Arena& arena) : pool_(&arena.pool(sizeof(Copy))) {}
  Checkpoints(const Checkpoints&) = delete;
  Checkpoints& operator=(const Checkpoints&) = delete;
  ~Checkpoints() {
    for (Copy* copy : live_) std::destroy_at(copy);
    shed();
  }

  [[nodiscard]] std::size_t size() const { return live_.size(); }
  [[nodiscard]] std::size_t owned_bytes() const { return owned_; }

  static void assign(Lp& to, const Lp& from) {
    if constexpr (Recyclable<Lp> || std::is_trivially_copy_assignable_v<Lp>) {
      to = from;
    } else {
      to = Lp(from);
    }
  }

  Copy& add(const SystemState<Lp>& core, const Lp& state) {
    if (spares_.empty()) {
      spares_.reserve(1);
      spares_.push_back(new (pool_->take()) Copy{core, 0, Lp(state)});
    } else {
      spares_.back()->core = core;
      assign(spares_.back()->state, state);
    }
    Copy& copy = *live_.emplace_back(spares_.back());
    spares_.pop_back();
    owned_ -= copy.owned;
    owned_ += copy.owned = weigher_.weigh(copy.state);
    return copy;
  }

  void drop_oldest(std::size_t count) {
    for (; count > 0; --count, live_.pop_front()) drop(live_.front());
  }

  void drop_newest() {
    drop(live_.back());
    live_.pop_back();
  }

  void shed() {
    for (; !spares_.empty(); spares_.pop_back()) destroy(spares_.back());
  }

 private:
  /// One in 64 is let go, so that the capacity of one large LP does not spread to all copies.
  void drop(Copy* copy) {
    if (!Recyclable<Lp> || ++dropped_ % 64 == 0) return destroy(copy);
    spares_.push_back(copy);
  }

  void destroy(Copy* copy) {
    owned_ -= copy->owned;
    std::destroy_at(copy);
    pool_->give(copy);
  }

  Pool* pool_;
  std::deque<Copy*> live_;
  Vector<Copy*> spares_;
  CopyWeigher<Lp> weigher_;
  std::size_t owned_ = 0;  ///< by the live copies and the spares
  unsigned dropped_ = 0;
};

/// Decides how often a worker copies its LPs of one type. An epoch ends when copying them all again
/// would cost no more than a small share of what was executed since, plus the cost of coasting
/// forward.
class Epochs {
 public:
  /// An epoch may hold `most_bytes`. `interval` is the number of events between two copies of an LP
  /// under checkpoint::Periodic; 0 lets it adapt.
  Epochs(std::size_t most_bytes, std::uint32_t interval)
      : most_bytes_(most_bytes), fixed_(interval != 0), interval_(fixed_ ? interval : 4) {}

  /// The time for a copy. Its unit, as of all costs here, is the time to execute one event.
  [[nodiscard]] double copy_cost() const { return copy_cost_; }
  [[nodiscard]] std::uint32_t interval() const { return interval_; }

  /// Says whether to time the next copy.
  bool wants_timing() { return copies_++ % 16 == 0; }

  /// A thread that loses its core for a moment must not pass for a slow copy.
  void copy_took(double seconds) {
    copy_seconds_ = copy_seconds_ > 0
                        ? copy_seconds_ + (std::min(seconds, 4 * copy_seconds_) - copy_seconds_) / 8
                        : seconds;
  }

  void copied(std::size_t bytes, bool first_touch) {
    copy_bytes_ += bytes;
    touched_ += first_touch ? 1 : 0;
  }

  /// What coasting over so many events has cost. They have left the cache, so it is
  /// timed where there is a real clock.
  double coasted(std::size_t events, double seconds) {
    const auto count = static_cast<double>(events);
    const double cost =
        seconds > 0 && event_seconds_ > 0 ? std::min(seconds / event_seconds_, 8 * count) : count;
    coasted_ += cost;
    return cost;
  }

  void rolled_back() { ++rollbacks_; }

  /// Says whether to end the epoch, which holds so many events.
  bool is_over(std::size_t events, std::size_t event_bytes, double event_seconds) {
    event_seconds_ = event_seconds;
    if (copy_seconds_ > 0 && event_seconds > 0) copy_cost_ = copy_seconds_ / event_seconds;
    const bool paid = static_cast<double>(touched_) * copy_cost_ <=
                      static_cast<double>(events) * copying_share + coasted_;
    const bool full = event_bytes + copy_bytes_ > most_bytes_;
    // If the LPs are so many that few are touched twice, long epochs only fill the memory.
    if (full && 2 * touched_ > events) short_epoch_events_left_ = 64 * events;
    return events > 0 && (paid || full || short_epoch_events_left_ > 0 ||
                          event_bytes > std::max(cached_bytes, 4 * copy_bytes_));
  }

  void end(std::size_t events) {
    short_epoch_events_left_ -= std::min(short_epoch_events_left_, events);
    touched_ = copy_bytes_ = 0;
    coasted_ = 0;
    if (fixed_ || (events_ += events) < 1024) return;
    const double best = std::sqrt(2 * copy_cost_ * static_cast<double>(events_) /
                                  static_cast<double>(rollbacks_ + 1));
    interval_ = static_cast<std::uint32_t>(std::clamp(best, 1.0, 1024.0));
    events_ = rollbacks_ = 0;
  }

 private:
  static constexpr double copying_share = 1.0 / 64;
  /// A log much longer than this, and than the copies, costs more in the cache than it saves.
  static constexpr std::size_t cached_bytes = std::size_t{2} << 20U;

  std::size_t most_bytes_;
  bool fixed_;
  std::uint32_t interval_;
  double copy_seconds_ = 0;
  double event_seconds_ = 0;
  double copy_cost_ = 1;
  std::uint32_t copies_ = 0;
  std::size_t touched_ = 0;  ///< LPs, in this epoch
  double coasted_ = 0;
  std::size_t copy_bytes_ = 0;
  std::size_t short_epoch_events_left_ = 0;  ///< events for which every review ends the epoch
  std::size_t events_ = 0;
  std::size_t rollbacks_ = 0;
};

}  // namespace warpkit::detail
