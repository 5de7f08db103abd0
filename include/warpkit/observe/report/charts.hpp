// What a report is made of: a page that loads nothing, and charts as inline SVG and tables, with no
// script. Every function takes plain text and escapes it. Hovering over a mark shows its value.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include <warpkit/base/vector.hpp>
#include <warpkit/io/writers.hpp>
#include <warpkit/observe/format.hpp>
#include <warpkit/observe/statistics.hpp>

namespace warpkit::detail::chart {

using Format = std::string (*)(double);

inline constexpr double width = 520;
inline constexpr double right = width - 24;
inline constexpr std::size_t colours = 8;

inline std::string px(double position) { return significant(position, 5); }

[[gnu::cold]] inline std::string label(double x, double y, std::string_view anchor,
                                       std::string_view words) {
  return text("<text x='", px(x), "' y='", px(y), "' text-anchor='", anchor, "'>", html_text(words),
              "</text>");
}

[[gnu::cold]] inline std::string box(double x, double y, double across, double down,
                                     std::string_view attributes, std::string_view hint) {
  return text("<rect x='", px(x), "' y='", px(y), "' width='", px(across), "' height='", px(down),
              "' ", attributes, "><title>", html_text(hint), "</title></rect>");
}

[[gnu::cold]] inline std::string colour(std::size_t index) {
  return text("class='c", index % colours, "'");
}

[[gnu::cold]] inline std::string svg(double height, const std::string& marks) {
  return text("<svg role='img' viewBox='0 0 ", px(width), ' ', px(height), "'>", marks, "</svg>");
}

[[gnu::cold]] inline std::string legend(const Vector<std::string_view>& names) {
  if (names.size() < 2) return "";
  std::string out = "<p class='legend'>";
  for (std::size_t i = 0; i < names.size(); ++i)
    out += text("<span><i ", colour(i), "></i>", html_text(names[i]), "</span> ");
  return out + "</p>";
}

/// From 0 to `most` in round steps, drawn between two positions.
struct Scale {
  Scale(double largest, double from_position, double to_position)
      : most(largest > 1e-300 && largest < 1e300 ? largest : 1),
        from(from_position),
        to(to_position) {
    const double unit = std::pow(10.0, std::floor(std::log10(most / 5)));
    const double steps = most / 5 / unit;
    step = unit * (steps <= 1.001 ? 1 : steps <= 2.001 ? 2 : steps <= 5.001 ? 5 : 10);
  }

  /// The same, but ending on a step.
  [[nodiscard]] Scale rounded() const {
    Scale wider = *this;
    wider.most = step * std::ceil(most / step - 1e-9);
    return wider;
  }

  [[nodiscard]] double at(double value) const {
    return from + (to - from) * std::clamp(value / most, 0.0, 1.0);
  }

  [[nodiscard]] Vector<double> ticks() const {
    Vector<double> values;
    for (int i = 0; i * step <= most * (1 + 1e-9); ++i) values.push_back(i * step);
    return values;
  }

  double most;
  double from;
  double to;
  double step;
};

/// A line of the grid, from (x1, y1) to (x2, y2).
[[gnu::cold]] inline std::string tick(double value, double x1, double y1, double x2, double y2,
                                      std::string_view axis) {
  return text("<line class='", axis, "' data-value='", value, "' x1='", px(x1), "' y1='", px(y1),
              "' x2='", px(x2), "' y2='", px(y2), "'/>");
}

[[gnu::cold]] inline std::string x_axis(const Scale& x, double top, double bottom, Format format) {
  std::string out;
  for (const double value : x.ticks()) {
    out += tick(value, x.at(value), top, x.at(value), bottom, "x");
    out += label(x.at(value), bottom + 15, "middle", format(value));
  }
  return out;
}

[[gnu::cold]] inline std::string y_axis(const Scale& y, double left, Format format) {
  std::string out;
  for (const double value : y.ticks()) {
    out += tick(value, left, y.at(value), right, y.at(value), "y");
    out += label(left - 6, y.at(value) + 4, "end", format(value));
  }
  return out;
}

struct Line {
  std::string name;
  Vector<std::array<double, 2>> points{};
};

[[gnu::cold]] inline std::string lines(const Vector<Line>& all, Format x_format, Format y_format) {
  std::array<double, 2> most{};
  for (const Line& line : all) {
    for (const auto& point : line.points)
      most = {std::max(most[0], point[0]), std::max(most[1], point[1])};
  }
  const Scale x(most[0], 56, right);
  const Scale y = Scale(most[1], 160, 8).rounded();
  std::string marks = x_axis(x, y.to, y.from, x_format) + y_axis(y, x.from, y_format);
  Vector<std::string_view> names;
  for (const Line& line : all) {
    marks += text("<polyline ", colour(names.size()), " points='");
    for (const auto& point : line.points)
      marks += text(px(x.at(point[0])), ',', px(y.at(point[1])), ' ');
    marks += text("'><title>", html_text(line.name), "</title></polyline>");
    names.push_back(line.name);
  }
  return svg(180, marks) + legend(names);
}

struct Bar {
  std::string name;
  Vector<double> parts{};
};

/// Horizontal, each made of parts with the given names.
[[gnu::cold]] inline std::string bars(const Vector<Bar>& all, const Vector<std::string_view>& parts,
                                      Format format) {
  double most = 0;
  std::size_t longest = 0;
  for (const Bar& bar : all) {
    double sum = 0;
    for (const double part : bar.parts) sum += part;
    most = std::max(most, sum);
    longest = std::max(longest, bar.name.size());
  }
  const Scale x(most, std::min(200.0, 16 + 6.6 * static_cast<double>(longest)), right);
  const double row = all.size() > 8 ? 15 : 26;
  const double bottom = row * static_cast<double>(all.size()) + 4;
  std::string marks = x_axis(x, 0, bottom, format);
  double top = 4;
  for (const Bar& bar : all) {
    marks += label(x.from - 6, top + row / 2 + 2, "end", bar.name);
    double sum = 0;
    for (std::size_t i = 0; i < bar.parts.size(); sum += bar.parts[i++]) {
      marks += box(x.at(sum), top, x.at(sum + bar.parts[i]) - x.at(sum), row - 4, colour(i),
                   text(bar.name, ", ", parts[i], ": ", format(bar.parts[i])));
    }
    top += row;
  }
  return svg(bottom + 20, marks) + legend(parts);
}

/// Upright, one part each.
[[gnu::cold]] inline std::string columns(const Vector<Bar>& all, std::size_t colour_index) {
  double most = 0;
  for (const Bar& bar : all) most = std::max(most, bar.parts[0]);
  const Scale y = Scale(most, 160, 8).rounded();
  const double across = ratio(right - 56, all.size());
  std::string marks = y_axis(y, 56, brief);
  for (std::size_t i = 0; i < all.size(); ++i) {
    const double left = 56 + across * static_cast<double>(i);
    const double value = all[i].parts[0];
    marks += box(left, y.at(value), across * 0.9, y.from - y.at(value), colour(colour_index),
                 text("from ", all[i].name, ": ", brief(value)));
    if (i % (all.size() / 7 + 1) == 0) marks += label(left, 175, "middle", all[i].name);
  }
  return svg(180, marks);
}

/// A square of cells, darker for more. The rows' names also name the columns.
[[gnu::cold]] inline std::string matrix(const Vector<Bar>& rows) {
  double most = 0;
  for (const Bar& row : rows)
    most = std::max(most, *std::max_element(row.parts.begin(), row.parts.end()));
  const double across = ratio(right - 80, rows.size());
  const double down = rows.size() > 8 ? 15 : 26;
  const auto left = [&](std::size_t column) { return 80 + across * static_cast<double>(column); };
  std::string marks;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double top = 18 + down * static_cast<double>(i);
    marks += label(74, top + down / 2 + 3, "end", rows[i].name);
    if (i % (rows.size() / 9 * 3 + 1) == 0)
      marks += label(left(i) + across / 2, 12, "middle", rows[i].name);
    for (std::size_t j = 0; j < rows.size(); ++j) {
      const double value = rows[i].parts[j];
      marks += box(left(j), top, across - 1, down - 1,
                   text(colour(2), " opacity='", px(0.04 + 0.66 * ratio(value, most)), "'"),
                   text(rows[i].name, " rolled back ", rows[j].name, ": ", value));
      if (rows.size() <= 8)
        marks += label(left(j) + across / 2, top + down / 2 + 3, "middle", brief(value));
    }
  }
  return svg(20 + down * static_cast<double>(rows.size()), marks);
}

/// A row of a table. `tag` is "th" for the head, or "td".
[[gnu::cold]] inline std::string table_row(std::string_view tag,
                                           std::initializer_list<std::string_view> cells) {
  std::string out = "<tr>";
  for (const std::string_view cell : cells)
    out += text('<', tag, '>', html_text(cell), "</", tag, '>');
  return out + "</tr>";
}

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
