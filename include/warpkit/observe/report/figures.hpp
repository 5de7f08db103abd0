// The figures of one run's report.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <utility>
#include <vector>

#include <warpkit/base/sort.hpp>
#include <warpkit/observe/diagnosis.hpp>
#include <warpkit/observe/report/charts.hpp>

namespace warpkit::detail::chart {

[[gnu::cold]] inline std::string gvt_figure(const observe::Recording& recording) {
  Line line{"GVT"};
  for (const auto& sample : recording.workers.front().samples)
    line.points.push_back({sample.seconds, sample.gvt});
  return figure("gvt", "GVT", "Virtual time committed, over wall time. A flat stretch is a stall.",
                lines({line}, duration, brief));
}

[[gnu::cold]] inline std::string lead_figure(const observe::Recording& recording) {
  const std::vector<Counters>& counters = recording.statistics.summary.workers;
  Vector<std::size_t> ids(recording.workers.size(), [](std::size_t id) { return id; });
  const std::size_t shown = std::min(colours, ids.size());
  if (shown < ids.size()) sort_by(ids, [&](std::size_t id) { return counters[id].gvt_lag; });
  Vector<Line> all;
  for (std::size_t i = 0; i < shown; ++i) {
    const std::size_t id = ids[i * (ids.size() - 1) / std::max<std::size_t>(shown - 1, 1)];
    all.push_back({text("worker ", id)});
    for (const auto& sample : recording.workers[id].samples)
      all.back().points.push_back({sample.seconds, sample.lead});
  }
  return figure("lead", "Lead over GVT",
                text("How far each worker is ahead, in virtual time.",
                     shown < ids.size() ? " Eight are shown, from the last to the foremost." : ""),
                lines(all, duration, brief));
}

/// The events that all workers had executed and undone by then, between their samples.
[[gnu::cold]] inline std::array<double, 2> totals_at(const observe::Recording& recording,
                                                     double seconds) {
  std::array<double, 2> totals{};
  for (const auto& worker : recording.workers) {
    const Sample* next =
        std::partition_point(worker.samples.begin(), worker.samples.end(),
                             [&](const Sample& each) { return each.seconds <= seconds; });
    const Sample from = next == worker.samples.begin() ? Sample{} : next[-1];
    const Sample to = next == worker.samples.end() ? from : *next;
    const double part = ratio(seconds - from.seconds, to.seconds - from.seconds);
    const auto between = [&](std::uint64_t a, std::uint64_t b) {
      return std::lerp(static_cast<double>(a), static_cast<double>(b), part);
    };
    totals[0] += between(from.executed_events, to.executed_events);
    totals[1] += between(from.undone_events, to.undone_events);
  }
  return totals;
}

[[gnu::cold]] inline std::string rate_figures(const observe::Recording& recording) {
  constexpr int steps = 50;
  double length = 0;
  for (const auto& worker : recording.workers)
    length = std::max(length, worker.samples.back().seconds);
  Line kept{"less those undone"};
  Line executed{"executed"};
  Line efficiency{"efficiency"};
  std::array<double, 2> before{};
  for (int step = 0; step < steps; ++step) {
    const std::array<double, 2> edges{length * step / steps, length * (step + 1) / steps};
    const std::array<double, 2> after = totals_at(recording, edges[1]);
    const double done = after[0] - before[0];
    const double net = std::max(0.0, done - (after[1] - before[1]));
    for (const double edge : edges) {
      kept.points.push_back({edge, ratio(net * steps, length)});
      executed.points.push_back({edge, ratio(done * steps, length)});
      if (done > 0) efficiency.points.push_back({edge, net / done});
    }
    before = after;
  }
  return figure("rate", "Event rate", "Events a second, over wall time.",
                lines({executed, kept}, duration, brief)) +
         figure("efficiency", "Efficiency", "The share of executed events that stand.",
                lines({efficiency}, duration, percent));
}

[[gnu::cold]] inline std::string group_name(const WorkerGroups& groups, std::size_t group) {
  const std::size_t first = groups.first(group);
  return groups.size(group) == 1 ? text("worker ", first)
                                 : text(first, " to ", first + groups.size(group) - 1);
}

[[gnu::cold]] inline std::string worker_figures(const observe::Statistics& statistics) {
  const WorkerGroups groups{statistics.workers.size()};
  Vector<Bar> splits;
  Vector<Bar> loads;
  Vector<Bar> work;
  for (std::size_t group = 0; group < groups.count(); ++group) {
    observe::TimeSplit seconds;
    observe::Effort effort;
    double useful = 0;
    const std::size_t size = groups.size(group);
    for (std::size_t i = 0; i < size; ++i) {
      const observe::WorkerStatistics& worker = statistics.workers[groups.first(group) + i];
      seconds += worker.seconds;
      effort += worker;
      useful += useful_seconds(worker);
    }
    const std::string name = group_name(groups, group);
    work.push_back({name, {ratio(useful, size), ratio(seconds.forward - useful, size)}});
    splits.push_back(split_bar(name, seconds, seconds.total()));
    loads.push_back(
        {name, {ratio(effort.committed_events(), size), ratio(effort.undone_events, size)}});
  }
  return figure("split", "Where the time went", "Shares of each worker's time, from samples.",
                bars(splits, split_names(), percent)) +
         figure(
             "load", "Load per worker",
             groups.width() > 1 ? "Events executed; the mean of each group." : "Events executed.",
             bars(loads, {"committed", "undone"}, brief)) +
         figure("work", "Work per worker", "The time that those events took.",
                bars(work, {"committed", "undone"}, duration));
}

[[gnu::cold]] inline std::string rollback_figure(const observe::Recording& recording) {
  const WorkerGroups groups{recording.workers.size()};
  Vector<Bar> rows;
  for (std::size_t by = 0; by < groups.count(); ++by) {
    rows.push_back({group_name(groups, by), Vector<double>(groups.count())});
    for (std::size_t id = 0; id < groups.workers; ++id)
      rows.back().parts[groups.of(id)] += static_cast<double>(recording.workers[id].undone_by[by]);
  }
  return figure("rollbacks", "Who rolls back whom",
                "Events undone on the column's worker by a straggler or anti-event from the row's.",
                matrix(rows));
}

[[gnu::cold]] inline std::string offset_figures(const Offsets& offsets) {
  // The lowest bins that are shown as one: a continuous delay has a long, thin tail towards 0.
  std::size_t last = Offsets::bins - 1;
  while (last > 0 && offsets.sent[last] == 0) --last;
  std::size_t lowest = 0;
  while (lowest < last && offsets.sent[lowest] + offsets.cancelled[lowest] == 0) ++lowest;
  const std::size_t first = std::max(lowest, last - std::min<std::size_t>(last, 15));
  const auto draw = [&](const auto& counts, std::size_t colour_index) -> std::string {
    if (*std::max_element(counts.begin(), counts.end()) == 0) return "<p>None.</p>";
    Vector<Bar> all;
    for (std::size_t bin = first; bin <= last; ++bin) {
      const bool open = bin == first && (lowest < first || bin == 0);
      all.push_back({open ? "0" : brief(Offsets::lower_edge(bin)), {0}});
    }
    for (std::size_t bin = 0; bin < Offsets::bins; ++bin)
      all[std::clamp(bin, first, last) - first].parts[0] += static_cast<double>(counts[bin]);
    return columns(all, colour_index);
  };
  return figure("sent", "Offsets of events sent",
                "Events for other workers, by how far ahead of GVT they were when sent.",
                draw(offsets.sent, 0)) +
         figure("cancelled", "Offsets of events cancelled",
                "Those that a rollback withdrew. Where they gather is a place for a hold cutoff.",
                draw(offsets.cancelled, 2));
}

[[gnu::cold]] inline Line steps_of(const observe::Profile& profile, std::string name) {
  Line line{std::move(name)};
  for (std::size_t i = 0; i < profile.values.size(); ++i) {
    for (const std::size_t edge : {i, i + 1})
      line.points.push_back({profile.width * static_cast<double>(edge), profile.values[i]});
  }
  return line;
}

[[gnu::cold]] inline std::string parallelism_figures(const observe::Parallelism& found,
                                                     const observe::Statistics& statistics) {
  if (found.events == 0) return "";
  Vector<Bar> stays;
  std::size_t rest = found.critical_events;
  for (const auto& stay : found.critical_lps) {
    if (stays.size() == 5) break;
    stays.push_back({text(statistics.handlers[stay.handler].lp_type, ' ', stay.lp),
                     {static_cast<double>(stay.events)}});
    rest -= stay.events;
  }
  if (rest > 0) {
    stays.push_back(
        {text(found.critical_lps.size() - stays.size(), " more"), {static_cast<double>(rest)}});
  }
  return figure("model", "Parallelism of the model",
                text("LPs with an event within a typical delay (", brief(found.window),
                     "), over virtual time since ", brief(found.model.start), ". The mean is ",
                     brief(found.model_mean), "."),
                lines({steps_of(found.model, "active LPs")}, brief, brief)) +
         figure("implementation", "Parallelism of its implementation",
                "Events under way, over wall time, with a worker for each LP and free messages.",
                lines({steps_of(found.implementation, "events under way")}, duration, brief)) +
         figure("critical", "Critical path",
                text(grouped(found.critical_events), " of ", grouped(found.events), " events, and ",
                     duration(found.critical_work), " of ", duration(found.work),
                     ": it allows a speed-up of ", brief(found.speed_up()), ". Its events by LP:"),
                bars(stays, {"events"}, brief));
}

[[gnu::cold]] inline std::string handler_figure(const observe::Statistics& statistics) {
  std::string rows =
      table_row("th", {"LP type", "Event", "Committed", "Undone", "Handler", "Checkpoint"});
  for (const auto& each : statistics.handlers) {
    rows += table_row("td", {each.lp_type, each.event, grouped(each.committed_events()),
                             grouped(each.undone_events),
                             duration(ratio(each.handler_seconds, each.executed_events)),
                             duration(ratio(each.checkpoint_seconds, each.executed_events))});
  }
  return figure("handlers", "LP types", "Times are means per event, from samples.",
                text("<table>", rows, "</table>"));
}

}  // namespace warpkit::detail::chart
