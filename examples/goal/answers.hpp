// What the program makes of a finished run: its figures, its files, and the sweep over L.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <type_traits>
#include <vector>

#include <warpkit/program.hpp>

#include "goal/deadlock.hpp"
#include "goal/documents.hpp"
#include "goal/goal.hpp"

namespace goal {

/// A path is empty if its file is not wanted.
struct Questions {
  std::string breakdown;
  std::string critical_path;
  std::string timeline;
  std::vector<Nanoseconds> latencies;
  warpkit::Options options;  ///< for the runs of the sweep
};

struct Account {
  Nanoseconds finish = 0;
  Spent spent;
  Nanoseconds waiting = 0;  ///< of the CPUs that it used
};

/// A model, as a program's.
template <class Model>
struct Answering : Model {
  using Host = typename Model::Host;
  using Figures = warpkit::program::Figures;

  Questions asked;

  /// A long chain of operations that take no time is one of zero delays.
  static void configure(warpkit::Options& options) { options.max_depth = 16'000'000; }

  Figures results(auto& simulation, const warpkit::Summary& summary) const {
    Figures figures;
    if (summary.stop_reason == warpkit::StopReason::no_events) {
      const auto left = [](const Host& rank) { return Leftovers{rank.posted, rank.unexpected}; };
      figures.push_back(
          {"unread_messages", require_no_deadlock(simulation.gather(left), schedule())});
    }
    const std::vector<Account> accounts = simulation.gather(account_of);
    std::vector<Nanoseconds> finishes;
    std::string table = "rank,finish_ns,computing_ns,sending_ns,receiving_ns,waiting_ns\n";
    for (const auto& [finish, spent, waiting] : accounts) {
      if (!asked.breakdown.empty()) {
        table += example::text(finishes.size(), ',', finish, ',', spent.computing, ',',
                               spent.sending, ',', spent.receiving, ',', waiting, '\n');
      }
      finishes.push_back(finish);
    }
    const Nanoseconds makespan = std::ranges::max(finishes);
    figures.insert(figures.begin(), {{"finish_times", finishes}, {"makespan", makespan}});
    write(simulation, asked.breakdown, [&] { return table; });
    if (this->application.keeps_steps) trace(simulation, figures);
    if (!asked.latencies.empty())
      sweep<std::remove_reference_t<decltype(simulation)>>(figures, makespan);
    return figures;
  }

 private:
  [[nodiscard]] const Schedule& schedule() const { return *this->application.schedule; }

  static Account account_of(const Host& rank) {
    Account account{rank.finish_time(), rank.spent,
                    -rank.spent.computing - rank.spent.sending - rank.spent.receiving};
    for (const Agenda::Unit& unit : rank.agenda.units)
      account.waiting += unit.cpu > 0 ? account.finish : 0;
    return account;
  }

  static void write(auto& simulation, const std::string& path, const auto& content) {
    if (!path.empty() && simulation.layout().rank == 0)
      warpkit::observe::write_file(path, content());
  }

  void trace(auto& simulation, Figures& figures) const {
    const auto is_whole = [](const Host& rank) { return rank.steps.size() == rank.step_count; };
    if (!simulation.reduce(true, is_whole, std::logical_and<>()))
      throw example::error("the snapshot was saved without --critical-path or --timeline");
    const Steps steps = simulation.gather(&Host::steps);
    write(simulation, asked.timeline, [&] { return timeline_json(steps, schedule()); });
    if (asked.critical_path.empty()) return;
    const std::vector<Segment> path = CriticalPath::of(steps, this->application.costs.o);
    write(simulation, asked.critical_path, [&] { return path_csv(path, schedule()); });
    for (std::size_t activity = 0; activity < activity_names.size(); ++activity) {
      Nanoseconds total = 0;
      for (const Segment& each : path)
        total += static_cast<std::size_t>(each.activity) == activity ? each.end - each.start : 0;
      figures.push_back({"critical_" + std::string(activity_names.at(activity)), total});
    }
  }

  /// The tolerated latency is the largest up to which none adds over 5% to the makespan.
  template <class Simulation>
  void sweep(Figures& figures, Nanoseconds makespan) const {
    std::vector<Nanoseconds> latencies = asked.latencies;
    std::ranges::sort(latencies);
    std::vector<Nanoseconds> makespans;
    Nanoseconds tolerated = this->application.costs.L;
    bool is_tolerated = true;
    for (const Nanoseconds latency : latencies) {
      Model other = static_cast<const Model&>(*this);
      other.application.costs.L = latency;
      other.application.keeps_steps = false;
      warpkit::Options options = asked.options;
      configure(options);
      Simulation simulation(options);
      other.build(simulation);
      if (simulation.run().stop_reason != warpkit::StopReason::no_events) break;
      makespans.push_back(simulation.reduce(Nanoseconds{0}, &Host::finish_time, std::ranges::max));
      if (latency <= tolerated) continue;
      is_tolerated = is_tolerated && makespans.back() <= makespan + makespan / 20;
      if (is_tolerated) tolerated = latency;
    }
    latencies.resize(makespans.size());
    figures.insert(figures.end(), {{"sweep_latencies", latencies},
                                   {"sweep_makespans", makespans},
                                   {"tolerated_latency", tolerated}});
  }
};

}  // namespace goal
