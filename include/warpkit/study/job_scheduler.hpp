// Runs a study in rounds, on the calling thread, which mostly sleeps while the pool works.
//
// In a round the ranks exchange a RankStatus. Each then makes the same changes to its own ledger
// and agenda, so all know who gets which job and when the study is over, and none is a master. No
// round waits for a replication, and only the calling thread uses the network.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <optional>
#include <set>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <warpkit/runtime/run.hpp>
#include <warpkit/runtime/session.hpp>
#include <warpkit/study/ledger.hpp>
#include <warpkit/study/pool.hpp>

namespace warpkit::detail {

/// Which job starts next. Those that are surely needed go first, evenly over the points. A core
/// that would otherwise idle gets a job that may not be needed: the one with the least
/// `StudyLedger::lead`.
class Agenda {
 public:
  Agenda(const StudyLedger& ledger, std::size_t points) : ledger_(&ledger) {
    for (std::size_t point = 0; point < points; ++point)
      queue_.insert(next_.emplace_back(0, Job{0, point}));
  }

  std::optional<Job> take() {
    while (!returned_.empty()) {
      const Job job = returned_.extract(returned_.begin()).value();
      if (ledger_->wants(job)) return job;
    }
    while (!queue_.empty()) {
      const Job job = queue_.extract(queue_.begin()).value().second;
      if (!ledger_->wants(job)) continue;
      enqueue({job.replication + 1, job.point});
      return job;
    }
    return std::nullopt;
  }

  /// A job that was taken, but not started.
  void put_back(const Job& job) { returned_.insert(job); }

  /// After the ledger got an outcome of this point.
  void review(std::size_t point) {
    if (queue_.erase(next_[point]) > 0) enqueue(next_[point].second);
  }

 private:
  using Entry = std::pair<std::size_t, Job>;  ///< a job's lead, and the job

  void enqueue(Job job) { queue_.insert(next_[job.point] = {ledger_->lead(job), job}); }

  const StudyLedger* ledger_;
  std::vector<Entry> next_;  ///< by point
  std::set<Entry> queue_;    ///< those of `next_` that may be wanted
  std::set<Job> returned_;
};

class JobScheduler {
 public:
  JobScheduler(Session& session, const Design& design, const Replicator& replicator)
      : session_(&session),
        options_(&design.study().options),
        ledger_(design),
        agenda_(ledger_, design.points()),
        pool_(replicator, session.layout().threads) {}

  /// Collective.
  [[gnu::cold]] StudyResults run() {
    const double limit = options_->wall_limit;
    const Run limits{Key::at(0), limit > 0 ? steady_seconds() + limit : 0, options_->interrupt};
    while (true) {
      std::vector<RankStatus> all = exchange(limits);
      if (ledger_.closed()) break;  // a round later, so that a last fault has reached every rank
      fault_.attempt([&] { act_on(all); });
    }
    if (const Outcome* failure = ledger_.failure())
      Session::raise(failure->error, failure->cause.exception);
    StudyResults results;
    session_->attempt([&] { results = ledger_.results(); });
    for (const PointResult& point : results.points) {
      if (point.status == PointResult::Status::unfinished) results.cut_short = reason_for(alarms_);
    }
    return results;
  }

 private:
  [[nodiscard]] const Layout& layout() const { return session_->layout(); }

  /// Collective. By rank. Throws on all ranks if any has a fault.
  std::vector<RankStatus> exchange(const Run& limits) {
    RankStatus mine;
    Bytes bytes;
    fault_.attempt([&] {
      mine = pool_.report(some_rank_idles_);
      mine.alarms = limits.alarms();
      if (layout().ranks > 1) bytes = encode(mine);
    });
    try {
      fault_.rethrow();
    } catch (...) {
      mine = {.fault = text("the study failed: ", current_cause())};
      bytes = encode(mine);
    }
    const Vector<Bytes> received = session_->network().exchange(bytes);
    std::vector<RankStatus> all(layout().ranks);
    all[layout().rank] = std::move(mine);
    for (std::size_t rank = 0; rank < all.size(); ++rank) {
      if (rank != layout().rank) all[rank] = decode<RankStatus>(received[rank]);
      if (!all[rank].fault.empty()) Session::raise(all[rank].fault, fault_.exception);
    }
    return all;
  }

  void act_on(std::vector<RankStatus>& all) {
    // The round after an alarm brings what had finished when the pools stopped.
    const bool last = alarms_ != 0;
    for (RankStatus& status : all) {
      alarms_ |= status.alarms;
      for (const Job& job : status.returned) agenda_.put_back(job);
      for (Outcome& outcome : status.finished) {
        const std::size_t point = outcome.job.point;
        if (layout().rank != 0) outcome.printed = {};
        ledger_.add(std::move(outcome));
        agenda_.review(point);
      }
    }
    if (alarms_ != 0) {
      pool_.stop();
    } else {
      pool_.update(ledger_, assign_jobs(all));
    }
    print(ledger_.take_output(last));
    if (alarms_ == 0 && !ledger_.closed()) pause();
  }

  /// Gives each job to the rank that holds fewest, and returns those of this rank. A rank may hold
  /// two for each thread, and more if they are so short that it would run out within a round.
  std::vector<Job> assign_jobs(const std::vector<RankStatus>& all) {
    std::set<std::pair<std::size_t, std::size_t>> takers;  // the jobs held, and the rank
    for (std::size_t rank = 0; rank < all.size(); ++rank) takers.emplace(all[rank].held, rank);
    std::vector<Job> mine;
    some_rank_idles_ = false;
    while (!takers.empty()) {
      const auto [held, rank] = takers.extract(takers.begin()).value();
      if (held >= 2 * (layout().threads + all[rank].finished.size())) continue;
      const auto job = agenda_.take();
      if (!job) {
        some_rank_idles_ = held < layout().threads;
        break;
      }
      if (rank == layout().rank) mine.push_back(*job);
      takers.emplace(held + 1, rank);
    }
    return mine;
  }

  void print(const std::string& output) const {
    if (output.empty()) return;
    std::ostream& stream = options_->output != nullptr ? *options_->output : std::cout;
    if (!stream.write(output.data(), static_cast<std::streamsize>(output.size())).flush())
      throw_error("cannot write to an output stream.");
  }

  /// With several ranks, each sleeps for the whole round: one that woke early would only spin while
  /// it waited for the others.
  void pause() {
    constexpr std::chrono::milliseconds round(5);
    layout().ranks > 1 ? std::this_thread::sleep_for(round) : pool_.wait(round);
  }

  Session* session_;
  const Options* options_;
  StudyLedger ledger_;
  Agenda agenda_;
  std::uint64_t alarms_ = 0;
  bool some_rank_idles_ = false;
  FirstFailure fault_;  ///< outside the replications; the next exchange throws it
  ReplicationPool pool_;
};

}  // namespace warpkit::detail
