// Keeps a copy of the state while windows are guessed, and returns to a committed state when one is
// spoilt: it restores the copy, and replays the windows since with their effects muted.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

#include <warpkit/window/worker_set.hpp>

namespace warpkit::detail {

template <class Event>
class Recovery {
 public:
  explicit Recovery(WindowWorkers<Event>& workers) : workers_(workers), room_(workers.size()) {}

  [[nodiscard]] bool has_copy() const { return taken_at_.has_value(); }

  /// Collective. Copies the state at `at`, whose events the workers must hold. False if some
  /// process has no room for that.
  [[gnu::cold]] bool copy(const Key& at) {
    workers_.find_room(room_);
    std::atomic<bool> fits = true;
    workers_.session().on_each_worker([&](std::size_t index) {
      if (!workers_[index].take_copy(room_[index])) fits = false;
    });
    if (workers_.session().any(!fits)) return drop(), false;
    taken_at_ = at;
    checksum_ = workers_.checksum();
    run_ends_.clear();
    return true;
  }

  /// The state has changed other than by an event. The memory is kept for the next copy.
  void outdate() { taken_at_.reset(); }

  void drop() {
    outdate();
    for (std::size_t index = 0; index < workers_.size(); ++index) workers_[index].copy.drop();
  }

  /// A run has ended here, or the second run of a spoilt window, perhaps within an interval of the
  /// grid. A replay must end a window here too, or a short send that crossed it would spoil that.
  void note_end(const Key& end) {
    if (has_copy()) run_ends_.push_back(end);
  }

  /// Collective. Returns to the state at `start`, where the spoilt window began.
  [[gnu::cold]] void recover(const Grid& grid, const Key& start) {
    const std::uint64_t expected = workers_.checksum() - checksum_;
    Vector<LpFingerprint> before;
    workers_.session().together([&] { before = workers_.fingerprints(); });
    workers_.session().on_each_worker(
        [&](std::size_t index) { workers_[index].restore_copy(taken_at_->time); });
    checksum_ = workers_.checksum();
    Key from = *taken_at_;
    bool repeats = true;
    const auto replay_until = [&](const Key& end) {
      if (!repeats || !(from < end)) return;
      repeats = !workers_.run({.run = {end}, .from = from, .grid = grid, .replays = true}).cut;
      from = end;
    };
    for (const Key& end : run_ends_) replay_until(end);
    replay_until(start);
    workers_.session().together([&] {
      if (!repeats || workers_.checksum() - checksum_ != expected)
        workers_.kernel(0).environment().not_repeatable(workers_.first_changed(before), start.time);
    });
  }

 private:
  WindowWorkers<Event>& workers_;
  Vector<std::size_t> room_;  ///< for its copy, by worker
  std::optional<Key> taken_at_;
  std::uint64_t checksum_ = 0;  ///< of the workers, when their state was that of the copy
  Vector<Key> run_ends_;
};

}  // namespace warpkit::detail
