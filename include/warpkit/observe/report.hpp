// One run as a self-contained HTML page: the diagnosis first, then the evidence.
#pragma once
#include <warpkit/host/enter.inc>

#include <string>
#include <string_view>
#include <vector>

#include <warpkit/observe/report/figures.hpp>

namespace warpkit::detail::chart {

[[gnu::cold]] inline std::string findings_html(const std::vector<observe::Finding>& findings) {
  std::string out;
  for (const observe::Finding& finding : findings) {
    out += text(finding.cause == observe::Cause::none ? "<section class='clear'>" : "<section>",
                "<h2>", html_text(finding.headline), "</h2><p>", html_text(finding.evidence),
                "</p><p><b>Try:</b> ", html_text(finding.advice), "</p></section>\n");
  }
  return out;
}

[[gnu::cold]] inline std::string totals_html(const Summary& summary) {
  std::string out;
  const auto add = [&](std::string_view name, const std::string& value) {
    out += text("<div><dt>", name, "</dt><dd>", value, "</dd></div>");
  };
  add("Committed events", grouped(summary.committed_events));
  add(summary.layout.simulated ? "Predicted time" : "Wall time", duration(summary.wall_seconds));
  add("Events a second", brief(summary.event_rate()));
  add("Workers used", text(summary.workers_used, " of ", summary.layout.workers));
  add("Events ran", html_text(summary.execution.empty() ? "none" : summary.execution));
  add("Efficiency", percent(summary.efficiency()));
  add("Rollbacks", grouped(summary.rollbacks));
  add("GVT rounds", grouped(summary.gvt_rounds));
  add("Peak memory", mebibytes(static_cast<double>(summary.peak_bytes)));
  return text("<dl>", out, "</dl>\n");
}

[[gnu::cold]] inline std::string method_html(const observe::Recording& recording) {
  const Summary& summary = recording.statistics.summary;
  std::uint64_t seen = 0;
  for (const auto& worker : recording.statistics.workers) seen += worker.committed_events();
  std::string out =
      "<footer>Counts are exact. Times are estimated from a random sample of steps and events, and "
      "curves from at most 256 GVT rounds a worker. Parallelism and the critical path cover ";
  out += recording.prefix.size() == seen
             ? "every committed event"
             : text("the first ", grouped(recording.prefix.size()), " committed events (",
                    percent(ratio(recording.prefix.size(), seen)), "), before time ",
                    brief(recording.scale.value(recording.prefix_end.time)));
  out += ", each at the mean cost of its handler.";
  if (seen < summary.committed_events)
    out += " The totals include the part before the snapshot; the charts do not.";
  if (summary.layout.simulated)
    out += " Times are the simulated machine's, which counts checkpoints and undoing as forward.";
  return out + "</footer>\n";
}

}  // namespace warpkit::detail::chart

namespace warpkit::observe {

/// An HTML page with the diagnosis and charts of a recording. Not collective. Throws an Error if no
/// run has been recorded.
[[gnu::cold]] inline std::string report_html(const Recording& recording, std::string_view title) {
  using namespace detail::chart;
  using detail::text;
  if (recording.workers.empty())
    detail::throw_error("there is nothing to report before the first run.");
  const Statistics& statistics = recording.statistics;
  const Summary& summary = statistics.summary;
  const Parallelism found = parallelism(recording);
  const bool parallel = recording.workers.size() > 1;
  std::string figures = gvt_figure(recording);
  if (parallel) figures += lead_figure(recording);
  figures += rate_figures(recording) + worker_figures(statistics);
  if (parallel) figures += rollback_figure(recording) + offset_figures(recording.offsets);
  figures += parallelism_figures(found, statistics) + handler_figure(statistics);
  return page(
      title,
      text(describe(summary.layout), "; ", summary.policies, "; stopped at time ",
           detail::significant(summary.time, 12), " (", to_string(summary.stop_reason), ")"),
      text(findings_html(diagnose(statistics, found)), totals_html(summary), "<main>\n", figures,
           "</main>\n", method_html(recording)));
}

}  // namespace warpkit::observe

#include <warpkit/host/leave.inc>
