// Several runs of one model side by side, as a self-contained HTML page.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <warpkit/observe/diagnosis.hpp>
#include <warpkit/observe/report/charts.hpp>

namespace warpkit::observe {

/// One of the runs that `comparison_html` shows.
struct Contender {
  std::string label;
  Statistics statistics;  ///< with only its `summary`, the time split and diagnosis are left out
};

/// An HTML page that compares the runs. Not collective. Throws an Error if there are none.
inline std::string comparison_html(const std::vector<Contender>& runs, std::string_view title) {
  using namespace detail;
  using namespace detail::chart;
  if (runs.empty()) detail::throw_error("there is no run to compare.");
  const auto rate = [](const Contender& run) { return run.statistics.summary.event_rate(); };
  const Contender& best = *std::ranges::max_element(runs, {}, rate);
  const Contender& worst = *std::ranges::min_element(runs, {}, rate);

  std::string rows = table_row("th", {"Run", "Committed", "Time", "Events a second", "Efficiency",
                                      "Rollbacks", "Diagnosis"});
  Vector<Bar> splits;
  for (const auto& [label, statistics] : runs) {
    const Summary& run = statistics.summary;
    const bool observed = !statistics.workers.empty();
    rows +=
        table_row("td", {label, grouped(run.committed_events), duration(run.wall_seconds),
                         brief(run.event_rate()), percent(run.efficiency()), grouped(run.rollbacks),
                         observed ? diagnose(statistics).front().headline : ""});
    if (observed) splits.push_back(split_bar(label, statistics.seconds(), run.layout.workers));
  }

  std::string figures = figure("runs", "Runs", "", text("<table>", rows, "</table>"));
  const auto draw = [&](std::string_view id, std::string_view heading, std::string_view note,
                        const Vector<std::string_view>& parts, Format format, auto... members) {
    Vector<Bar> all;
    for (const auto& [label, statistics] : runs)
      all.push_back({label, {static_cast<double>(std::invoke(members, statistics.summary))...}});
    figures += figure(id, heading, note, bars(all, parts, format));
  };
  draw("rate", "Event rate", "Committed events a second.", {"rate"}, brief, &Summary::event_rate);
  if (!splits.empty()) {
    figures += figure("split", "Where the time went", "The mean worker's, from samples.",
                      bars(splits, split_names(), duration));
  }
  draw("efficiency", "Efficiency", "The share of executed events that committed.", {"efficiency"},
       percent, &Summary::efficiency);
  draw("traffic", "Traffic", "Between workers.", {"events", "anti-events"}, brief,
       &Summary::remote_events, &Summary::anti_events);
  draw("reductions", "Reductions", "Made to find GVT.", {"reductions"}, brief,
       &Summary::reductions);
  draw("memory", "Peak memory", "Bytes in the largest process.", {"bytes"}, brief,
       &Summary::peak_bytes);

  const Layout& layout = best.statistics.summary.layout;
  return page(title, describe(layout),
              text("<section class='clear'><h2>", html_text(best.label), " was fastest.</h2><p>",
                   "Its event rate was ", brief(ratio(rate(best), rate(worst))), " times that of ",
                   html_text(worst.label), ", the slowest. ",
                   layout.simulated ? "Times are those of the simulated machine."
                                    : "Small differences may be noise.",
                   "</p></section>\n<main>\n", figures, "</main>\n"));
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
