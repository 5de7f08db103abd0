// The frame of a report: one HTML file that loads nothing.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include <warpkit/observe/report/charts.hpp>
#include <warpkit/observe/statistics.hpp>

namespace warpkit::detail::chart {

/// The colours are from Okabe and Ito's palette for colour-blind readers.
inline constexpr std::string_view style = R"(
:root{color-scheme:light dark;--ink:#1c2430;--dim:#566170;--rule:#e1e5ea;--card:#fff;--page:#f4f6f8}
@media(prefers-color-scheme:dark){
:root{--ink:#e6e9ee;--dim:#a3adba;--rule:#363d48;--card:#20252d;--page:#15181d}}
body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--page);
max-width:1160px;margin:auto;padding:16px;overflow-wrap:anywhere}
h1{font-size:18px;margin:0}h2{font-size:15px;margin:0}p{margin:4px 0}
header p,figcaption p,footer,dt,.legend{color:var(--dim);font-size:13px}
section,figure,dl div{background:var(--card);border:1px solid var(--rule);border-radius:6px;
padding:10px 14px;margin:0;min-width:0}
section{border-left:5px solid #d55e00;margin:10px 0}section.clear{border-left-color:#009e73}
section:first-of-type h2{font-size:19px}
dl{display:flex;flex-wrap:wrap;gap:10px;margin:10px 0}dl div{flex:1 0 auto}
dd{margin:0;font-size:19px;font-weight:600}
main{display:grid;gap:10px;grid-template-columns:repeat(auto-fill,minmax(min(440px,100%),1fr))}
figure{overflow-x:auto}#runs{grid-column:1/-1}footer{margin-top:12px}
svg{width:100%;display:block}svg text{font-size:11px;fill:var(--ink);pointer-events:none}
line{stroke:var(--rule)}rect{fill:var(--c)}
polyline{fill:none;stroke:var(--c);stroke-width:1.6;stroke-linejoin:round}
.legend span{white-space:nowrap;margin-right:8px}
i{display:inline-block;width:10px;height:10px;margin-right:4px;background:var(--c)}
.c0{--c:#0072b2}.c1{--c:#e69f00}.c2{--c:#d55e00}.c3{--c:#009e73}
.c4{--c:#cc79a7}.c5{--c:#56b4e9}.c6{--c:#aab2bd}.c7{--c:#b5a900}
table{width:100%;border-collapse:collapse;font-size:13px;overflow-wrap:normal}
th,td{text-align:right;padding:3px 6px;border-bottom:1px solid var(--rule)}
th:first-child,td:first-child{text-align:left}
)";

/// `content` is markup; the other arguments are plain text.
[[gnu::cold]] inline std::string figure(std::string_view id, std::string_view title,
                                        std::string_view note, const std::string& content) {
  return text("<figure id='", id, "'><figcaption><h2>", html_text(title), "</h2><p>",
              html_text(note), "</p></figcaption>", content, "</figure>\n");
}

/// `body` is markup; the other arguments are plain text.
[[gnu::cold]] inline std::string page(std::string_view title, std::string_view subtitle,
                                      const std::string& body) {
  return text(
      "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>"
      "<meta name='viewport' content='width=device-width,initial-scale=1'>"
      "<link rel='icon' href='data:,'><title>",
      html_text(title), "</title><style>", style, "</style></head><body>\n<header><h1>",
      html_text(title), "</h1><p>", html_text(subtitle), "</p></header>\n", body,
      "</body></html>\n");
}

[[gnu::cold]] inline std::string describe(const Layout& layout) {
  return text(layout.workers, layout.simulated ? " simulated" : "",
              layout.workers == 1 ? " worker" : " workers",
              layout.ranks > 1 ? text(" on ", layout.ranks, " ranks") : "");
}

/// `whole` seconds make one unit of the bar.
inline Bar split_bar(std::string name, const observe::TimeSplit& seconds, double whole) {
  Bar bar{std::move(name)};
  for (const auto& part : observe::TimeSplit::parts())
    bar.parts.push_back(ratio(seconds.*part.second, whole));
  return bar;
}

inline Vector<std::string_view> split_names() {
  Vector<std::string_view> names;
  for (const auto& part : observe::TimeSplit::parts()) names.push_back(part.first);
  return names;
}

}  // namespace warpkit::detail::chart
