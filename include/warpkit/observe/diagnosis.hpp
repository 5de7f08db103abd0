// Says in plain words what kept a run from being faster, and what to try.
//
// Causes come before their symptoms. A model with no parallelism also idles, and an overloaded
// worker makes the others run ahead and roll back; so the time that a cause explains is not blamed
// on a symptom again.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <iterator>
#include <string>
#include <string_view>
#include <vector>

#include <warpkit/base/sort.hpp>
#include <warpkit/observe/parallelism.hpp>

namespace warpkit::observe {

/// What kept a run from being faster; `none` if nothing stands out.
enum class Cause {
  none,
  no_parallelism,
  too_few_cores,
  imbalance,
  thrashing,
  memory,
  checkpointing,
  communication,
  gvt,
  balancing,
  waiting,
  fewer_workers
};

/// One cause of lost time, with the evidence for it and what to try.
struct Finding {
  Cause cause;
  double loss;  ///< the share of the workers' time that it explains, roughly
  std::string headline;
  std::string evidence;
  std::string advice;
};

}  // namespace warpkit::observe

namespace warpkit::detail {

/// The seconds that a worker spent on events that committed.
inline double useful_seconds(const observe::WorkerStatistics& worker) {
  return worker.seconds.forward * ratio(worker.committed_events(), worker.executed_events);
}

class Diagnosis {
  using Cause = observe::Cause;

 public:
  Diagnosis(const observe::Statistics& statistics, const observe::Parallelism& parallelism)
      : statistics_(statistics), parallelism_(parallelism) {
    for (const auto& worker : statistics.workers) useful_ += useful_seconds(worker);
  }

  [[gnu::cold]] std::vector<observe::Finding> findings() {
    const bool serial = lacks_parallelism();
    if (summary_.workers_used < summary_.layout.workers) {
      // The unused workers ran only briefly, if at all, so their statistics explain nothing.
      note(Cause::fewer_workers, 1 - summary_.workers_used / workers_,
           text("The run used ", summary_.workers_used, " of its ", summary_.layout.workers,
                " workers."),
           text("The others were left idle, because ", summary_.workers_reason, "."),
           summary_.workers_reason.ends_with(no_lookahead)
               ? "Declare links, or set Options::least_delay."
               : "balance::None keeps all of them at work, and a report then shows "
                 "what holds them back.");
    } else if (workers_ > 1 && summary_.executed_events > 0) {
      check_cores();
      if (!serial) check_symptoms(check_balance());
      check_overheads();
      sort_by(found_, [](const observe::Finding& each) {
        const bool is_root =
            each.cause == Cause::no_parallelism || each.cause == Cause::too_few_cores;
        return is_root ? -2 : -each.loss;
      });
    }
    if (found_.empty()) note_all_clear();
    return {std::make_move_iterator(found_.begin()), std::make_move_iterator(found_.end())};
  }

 private:
  [[gnu::cold]] void note(Cause cause, double loss, std::string_view headline,
                          std::string_view evidence, std::string_view advice) {
    found_.push_back(
        {cause, loss, std::string(headline), std::string(evidence), std::string(advice)});
  }

  [[nodiscard]] double share(double seconds) const { return ratio(seconds, seconds_.total()); }

  [[gnu::cold]] bool lacks_parallelism() {
    const double bound = parallelism_.speed_up();
    if (parallelism_.events == 0 || bound >= std::max(1.5, 0.75 * workers_)) return false;
    const bool whole = parallelism_.events >= summary_.committed_events;
    note(Cause::no_parallelism, std::max(0.0, 1 - bound / workers_),
         "The model has too little parallelism.",
         text(grouped(parallelism_.critical_events), whole ? " of its " : " of its first ",
              grouped(parallelism_.events),
              " events form one chain, in which each waits for the one before. No number of "
              "workers can run these events more than ",
              brief(bound), " times as fast as one."),
         text(bound < 2 ? "Use sync::Sequential (--sequential)"
                        : text("Use at most ", static_cast<std::size_t>(bound), " workers"),
              ". To gain more, enlarge the model or split the LPs on the critical path."));
    return true;
  }

  void check_cores() {
    const Layout& layout = summary_.layout;
    if (layout.threads <= layout.cores) return;
    note(Cause::too_few_cores, 1 - ratio(layout.cores, layout.threads),
         "There are more threads than cores.",
         text(layout.threads, " threads shared ", layout.cores,
              " core(s), and all wait for one that is not running."),
         text("Set Options::threads (--threads) to ", layout.cores,
              layout.ranks > 1 ? ", or use mpirun --bind-to none." : "."));
  }

  /// Returns the share of the time that imbalance explains.
  [[gnu::cold]] double check_balance() {
    const auto busiest = std::max_element(
        statistics_.workers.begin(), statistics_.workers.end(),
        [](const auto& a, const auto& b) { return useful_seconds(a) < useful_seconds(b); });
    const double excess = ratio(useful_seconds(*busiest), useful_ / workers_);
    // Uneven work matters only as far as the others spend their time waiting or in vain.
    const double loss = std::min(1 - ratio(1, excess), share(seconds_.idle + wasted()));
    if (excess < 1.25 || loss < 0.15) return 0;
    const bool more_events =
        ratio(busiest->committed_events(), summary_.committed_events) * workers_ >= 1.1;
    note(Cause::imbalance, loss, "The load is imbalanced.",
         text("Worker ", busiest - statistics_.workers.begin(), " had ", brief(excess),
              " times the mean useful work, and held GVT back for ",
              percent(ratio(busiest->last_seconds, busiest->seconds.total())),
              " of the run. The others wait for it, or run ahead and are rolled back.",
              more_events ? ""
                          : " It had no more events than they: either its events cost more, or "
                            "another program shared its core."),
         summary_.migrations > 0
             ? "Migration has not evened it out: start from a better Options::placement, such as "
               "placement::RoundRobin, or split the busiest LPs."
             : "Add balance::Anywhere (--balance) or balance::Work, or spread the busy LPs with "
               "Options::placement, such as placement::RoundRobin.");
    return loss;
  }

  [[nodiscard]] double wasted() const { return seconds_.forward - useful_ + seconds_.rollback; }

  [[gnu::cold]] void check_symptoms(double explained) {
    const double lost = share(seconds_.idle + wasted());
    const double unexplained = std::max(0.0, 1 - ratio(explained, lost));
    const double waste = share(wasted()) * unexplained;
    const double idle = share(seconds_.idle) * unexplained;
    if (summary_.efficiency() < 0.75 && waste >= 0.1) {
      note(Cause::thrashing, waste, "Rollbacks waste the work.",
           text("Only ", percent(summary_.efficiency()),
                " of the executed events committed; the rest, and undoing them, took ",
                percent(share(wasted())), " of the time."),
           "Speculate less: sync::Adaptive, or sync::Window with a smaller "
           "Options::window. hold::Adaptive keeps rollbacks from spreading.");
    }
    const auto& first = statistics_.workers.front();
    const double pressed = ratio(first.pressed_seconds, first.seconds.total());
    if (idle >= 0.1 && pressed >= 0.25) {
      note(Cause::memory, idle, "The memory budget holds the workers back.",
           text("A process was near its budget for ", percent(pressed),
                " of the run, and workers do not run ahead then."),
           "Raise Options::memory (--memory), or save less state with "
           "checkpoint::Automatic or checkpoint::Reverse.");
    } else if (idle >= 0.3) {
      note(Cause::waiting, idle, "The workers wait for each other.",
           text("They had nothing that they could execute for ", percent(share(seconds_.idle)),
                " of the time."),
           "Use fewer workers or a larger model, on cores that nothing else uses. If "
           "you set Options::window, widen it.");
    }
  }

  [[gnu::cold]] void check_overheads() {
    const auto check = [&](Cause cause, double seconds, const char* headline,
                           const std::string& evidence, const char* advice) {
      if (share(seconds) < 0.2) return;
      note(cause, share(seconds), headline,
           text("It took ", percent(share(seconds)), " of the time, for ", evidence), advice);
    };
    check(Cause::checkpointing, seconds_.checkpoint, "Saving state is costly.",
          grouped(summary_.executed_events) + " events.",
          "Use checkpoint::Automatic or checkpoint::Reverse, and move constant data to `Shared`.");
    check(Cause::communication, seconds_.communication, "Communication is costly.",
          text(grouped(summary_.remote_events), " events in ", grouped(summary_.messages),
               " messages."),
          "Keep LPs that talk on one worker with Options::placement, or raise "
          "Options::batching.events.");
    check(Cause::gvt, seconds_.gvt, "Finding GVT and committing is costly.",
          grouped(summary_.gvt_rounds) + " rounds.",
          "Raise Options::gvt_period, or see what `compare --vary gvt` finds.");
    check(Cause::balancing, seconds_.balancing, "Balancing is costly.",
          grouped(summary_.migrations) + " migrations.",
          "Leave the balance policy out, and set Options::placement instead.");
  }

  [[gnu::cold]] void note_all_clear() {
    const std::string bound =
        parallelism_.events == 0
            ? ""
            : text(" The critical path allows a speed-up of ", brief(parallelism_.speed_up()), ".");
    if (summary_.executed_events == 0) {
      note(Cause::none, 0, "No event was executed.", "None was due before the run stopped.",
           "Send the first events from `start`, or run for longer.");
    } else if (workers_ <= 1) {
      note(Cause::none, 0, "One worker ran the model.", text("It lost no time to others.", bound),
           "More workers, with Options::threads (--threads).");
    } else {
      note(Cause::none, 0, "No one cause holds this run back.",
           text(percent(share(useful_)), " of the workers' time went to events that committed.",
                bound),
           "More workers, if there are cores for them.");
    }
  }

  const observe::Statistics& statistics_;
  const Summary& summary_ = statistics_.summary;
  const observe::Parallelism& parallelism_;
  observe::TimeSplit seconds_ = statistics_.seconds();
  double workers_ = static_cast<double>(statistics_.workers.size());
  double useful_ = 0;
  Vector<observe::Finding> found_;
};

}  // namespace warpkit::detail

namespace warpkit::observe {

/// Says what kept a run from being faster: at least one finding, the main cause first. It can
/// report too little parallelism only if it is given `parallelism`. Not collective.
[[gnu::cold]] inline std::vector<Finding> diagnose(const Statistics& statistics,
                                                   const Parallelism& parallelism = {}) {
  return detail::Diagnosis(statistics, parallelism).findings();
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
