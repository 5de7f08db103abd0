// Keeps a copy of the state while windows are guessed, and returns to a committed state when one is
// spoilt: it restores the copy, and replays the windows since with their effects muted.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <utility>

#include <warpkit/window/state_copy.hpp>
#include <warpkit/window/worker_set.hpp>

namespace warpkit::detail {

template <class Event>
class Recovery {
 public:
  explicit Recovery(WindowWorkers<Event>& workers)
      : workers_(workers),
        copies_(workers.size(),
                [&](std::size_t index) {
                  return StateCopy(workers[index], workers.kernel(index).payloads());
                }),
        room_(workers.size()) {}

  [[nodiscard]] bool has_copy() const { return taken_at_.has_value(); }
  [[nodiscard]] std::size_t bytes(std::size_t index) const { return copies_[index].bytes(); }

  /// Collective. Copies the state at `at`, whose events the workers must hold. False if some
  /// process has no room for that.
  [[gnu::cold]] bool copy(const Key& at) {
    workers_.find_room(room_);
    std::atomic<bool> fits = true;
    workers_.on_each([&](std::size_t index) {
      if (!copies_[index].take(room_[index])) fits = false;
      workers_.charge_copy(index, copies_[index].bytes(), workers_[index].queue.size());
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
    for (StateCopy<Event>& copy : copies_) copy.drop();
  }

  /// A run has ended here, or the second run of a spoilt window, perhaps within an interval of the
  /// grid. A replay must end a window here too, or a short send that crossed it would spoil that.
  void note_end(const Key& end) {
    if (has_copy()) run_ends_.push_back(end);
  }

  /// Collective. Returns to the state at `start`, where the spoilt window began.
  [[gnu::cold]] void recover(const Grid& grid, const Key& start) {
    const std::uint64_t expected = workers_.checksum() - checksum_;
    Vector<std::optional<std::uint64_t>> before;
    workers_.session().together([&] { before = workers_.fingerprints(); });
    workers_.on_each([&](std::size_t index) {
      workers_[index].clear(taken_at_->time);
      copies_[index].restore();
      workers_[index].count_cancellations();
      workers_.charge_copy(index, copies_[index].bytes(), workers_[index].queue.size());
    });
    checksum_ = workers_.checksum();
    Key from = *taken_at_;
    bool repeats = true;
    const auto replay_until = [&](const Key& end) {
      if (!repeats || !(from < end)) return;
      repeats =
          !workers_.run({.run = {end}, .from = from, .grid = grid, .replays = true}, *this).cut;
      from = end;
    };
    // The sends of a replay have been counted before.
    Vector<std::uint64_t> remote(workers_.size());
    const auto swap_counts = [&] {
      for (std::size_t index = 0; index < remote.size(); ++index)
        std::swap(remote[index], workers_.kernel(index).counters.remote_events);
    };
    swap_counts();
    for (const Key& end : run_ends_) replay_until(end);
    replay_until(start);
    swap_counts();
    workers_.session().together([&] {
      if (!repeats || workers_.checksum() - checksum_ != expected)
        workers_.kernel(0).environment().not_repeatable(workers_.first_changed(before), start.time);
    });
  }

 private:
  WindowWorkers<Event>& workers_;
  Vector<StateCopy<Event>> copies_;  ///< by worker, as is the next
  Vector<std::size_t> room_;

  std::optional<Key> taken_at_;
  std::uint64_t checksum_ = 0;  ///< of the workers, when their state was that of the copy
  Vector<Key> run_ends_;
};

}  // namespace warpkit::detail
