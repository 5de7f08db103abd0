// The window workers of this address space, with what they share. They hold the pending events in
// place of their kernels, from run to run; the LPs stay where they are.
#pragma once

#include <cstdint>
#include <span>

#include <warpkit/base/unique_ptr.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/window/worker.hpp>

namespace warpkit::detail {

struct LpFingerprint {
  LpId id = host;  ///< or `host`, if it is not to be compared
  std::uint64_t value = 0;
};

template <class Event>
class WindowWorkers {
  using Worker = WindowWorker<Event>;

 public:
  [[gnu::cold]] WindowWorkers(const WindowArguments& given, MakeExecutor<Event> make_executor)
      : session_(given.session),
        kernels_(given.kernels),
        partition_(&given.partition),
        team_size_(
            std::min(session_.layout().threads, static_cast<std::uint32_t>(kernels_.size()))),
        lps_(kernels_.size(), [&](std::size_t index) { return add_lps(kernel(index)); }),
        teams_((kernels_.size() + team_size_ - 1) / team_size_,
               [&](std::size_t team) {
                 const std::size_t first = team * team_size_;
                 const LpRange& last = lps_[team_end(first) - 1];
                 return Team<Event>(
                     static_cast<std::uint32_t>(team_end(first) - first),
                     {lps_[first].first, last.first + last.size - lps_[first].first});
               }),
        workers_(kernels_.size(), [&](std::size_t index) {
          kernel(index).shed_checkpoints();
          return Worker(kernel(index), session_.network().link(kernel(index).setting.worker),
                        given.budgets[index], teams_[index / team_size_], index_, lps_[index],
                        make_executor);
        }) {}

  [[nodiscard]] std::size_t size() const { return workers_.size(); }
  Session& session() { return session_; }
  Kernel& kernel(std::size_t index) { return *kernels_[index]; }
  [[nodiscard]] Worker& operator[](std::size_t index) const { return workers_[index]; }

  /// How many threads reach a block only through its list.
  [[nodiscard]] std::uint32_t distant_senders() const {
    return team_size_ - std::min(team_size_, Team<Event>::group);
  }

  /// A thread that shares with no other needs blocks only to keep its sorts in the cache.
  void divide(std::uint32_t blocks_per_thread) {
    for (Team<Event>& team : teams_)
      team.divide(team_size_ > 1 ? blocks_per_thread : (blocks_per_thread + 3) / 4);
  }

  /// Collective. Runs one segment.
  const WindowOutcome& run(WindowSegment segment) {
    segment.has_teams = team_size_ > 1;
    session_.drive([&, first = session_.layout().first()](WorkerId id) {
      Worker& worker = workers_[id - first];
      if (!worker.is_running()) [[unlikely]]
        worker.begin(segment);
      return worker.step();
    });
    return workers_[0].outcome();
  }

  /// Collective. Puts all pending events on the grid. None precedes `from`.
  [[gnu::cold]] void load(const Grid& grid, Stamp from) {
    session_.on_each_worker([&](std::size_t index) { workers_[index].load(grid, from); });
  }

  /// Gives each pending event back to the kernel that has its LP. No copy may share a payload.
  [[gnu::cold]] void return_events() {
    const Directory& directory = kernel(0).directory;
    for (std::size_t index = 0; index < size(); ++index) {
      Boxes& payloads = kernel(index).payloads();
      workers_[index].unload([&](const Event& event) {
        Kernel& owner = kernel(directory.owner(event.target) - session_.layout().first());
        static_cast<EventRouter<Event>&>(owner.router()).adopt(event, payloads);
      });
    }
  }

  /// By worker, its part of what its process can spare for a copy, in proportion to what it holds.
  [[gnu::cold]] void find_room(Vector<std::size_t>& room) {
    for (std::size_t first = 0; first < size(); first += team_size_) {
      std::size_t used = 0;
      for (std::size_t index = first; index < team_end(first); ++index)
        used += room[index] = kernel(index).usage(workers_[index].bytes()).used();
      const std::size_t limit = kernel(0).setting.memory / 4 * 3;
      const double spare = static_cast<double>(limit - std::min(limit, used));
      for (std::size_t index = first; index < team_end(first); ++index) {
        room[index] = static_cast<std::size_t>(spare * static_cast<double>(room[index]) /
                                               static_cast<double>(used));
      }
    }
  }

  /// After `return_events`: throws if a process is still over its budget.
  [[gnu::cold]] void require_room() {
    for (std::size_t first = 0; first < size(); first += team_size_) {
      std::size_t used = 0;
      for (std::size_t index = first; index < team_end(first); ++index)
        used += kernel(index).usage().used() - kernel(index).payloads().hidden_bytes();
      if (used > kernel(0).setting.memory) throw does_not_fit(used, kernel(0).setting.memory);
    }
  }

  [[nodiscard]] std::uint64_t checksum() const {
    std::uint64_t sum = 0;
    for (const auto& worker : workers_) sum += worker.executor->totals.checksum;
    return sum;
  }

  /// By LP number. Those that the last window has touched, which may be spoilt, have no id.
  [[nodiscard, gnu::cold]] Vector<LpFingerprint> fingerprints() const {
    Vector<LpFingerprint> all(index_.end());
    for (const auto& owner : kernels_) {
      partition_->for_each_of(owner->setting.worker, 1, [&](LpId id) {
        const LpView lp = owner->lp(id);
        all[index_.numbers()[id]] = {id, fingerprint(*lp.random, *lp.sends)};
      });
    }
    for (const Worker& worker : workers_) {
      for (const Event& event : worker.executed()) all[lp_number(event)].id = host;
    }
    return all;
  }

  /// The first LP whose fingerprint is no longer as given, or `host`.
  [[nodiscard, gnu::cold]] LpId first_changed(const Vector<LpFingerprint>& before) const {
    const Vector<LpFingerprint> now = fingerprints();
    LpId first = host;
    for (std::size_t number = 0; number < now.size(); ++number) {
      if (now[number].value != before[number].value) first = std::min(first, before[number].id);
    }
    return first;
  }

 private:
  /// One past the last kernel of the process whose kernels begin at `first`.
  [[nodiscard]] std::size_t team_end(std::size_t first) const {
    return std::min(first + team_size_, kernels_.size());
  }

  LpRange add_lps(Kernel& owner) {
    const std::uint32_t first = index_.end();
    partition_->for_each_of(owner.setting.worker, 1,
                            [&](LpId id) { index_.add(id, owner.lp(id).record); });
    return {first, index_.end() - first};
  }

  Session& session_;
  std::span<const UniquePtr<Kernel>> kernels_;
  const PartitionMap* partition_;
  LpIndex index_{partition_->count};
  std::uint32_t team_size_;
  Vector<LpRange> lps_;        ///< by kernel
  Vector<Team<Event>> teams_;  ///< by process, of which the simulated transport has many
  Vector<Worker> workers_;
};

}  // namespace warpkit::detail
