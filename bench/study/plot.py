"""Line and bar charts as SVG."""

import math
from html import escape
from typing import Iterable, Mapping, Sequence

COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000"]
WIDTH, HEIGHT = 760, 340
LEFT, RIGHT, TOP, BOTTOM = 56, 610, 36, 270


def label(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"{more}>{escape(text)}</text>'


class Chart:
    """A frame whose vertical axis starts at 0, with a legend on its right."""

    def __init__(self, title: str, names: Iterable[str], highest: float) -> None:
        power = 10.0 ** math.floor(math.log10(highest / 5)) if highest > 0 else 1
        step = next(power * each for each in (1, 2, 5, 10, 20) if 5 * power * each >= highest)
        steps = max(1, math.ceil(highest / step))
        self.top = step * steps
        self.parts = [f"<title>{escape(title)}</title>",
                      '<rect width="100%" height="100%" fill="white"/>',
                      label(LEFT, 20, title, "start", ' font-weight="bold"')]
        for value in (step * index for index in range(steps + 1)):
            self.parts += [f'<path d="M{LEFT} {self.y(value):.1f}H{RIGHT}" stroke="#ddd"/>',
                           label(LEFT - 6, self.y(value) + 4, f"{value:g}", "end")]
        for index, name in enumerate(names):
            y = TOP + 20 * index
            self.box(RIGHT + 12, y, 12, 12, COLOURS[index])
            self.parts.append(label(RIGHT + 30, y + 10, name, "start"))

    def y(self, value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * value / self.top

    def box(self, x: float, y: float, width: float, height: float, colour: str) -> None:
        self.parts.append(f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" '
                          f'height="{height:.1f}" fill="{colour}"/>')

    def svg(self) -> str:
        return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
                          'font-family="sans-serif" font-size="12">', *self.parts, "</svg>\n"])


def bars(title: str, groups: Sequence[str], series: Mapping[str, Sequence[float]]) -> str:
    chart = Chart(title, series, max(max(values) for values in series.values()))
    room = (RIGHT - LEFT) / len(groups)
    width = 0.8 * room / len(series)
    for index, group in enumerate(groups):
        x, y = LEFT + room * (index + 0.6), BOTTOM + 12
        chart.parts.append(label(x, y, group, "end", f' transform="rotate(-30 {x:.1f} {y})"'))
        for place, values in enumerate(series.values()):
            top = chart.y(values[index])
            chart.box(LEFT + room * (index + 0.1) + width * place, top, width, BOTTOM - top,
                      COLOURS[place])
    return chart.svg()


def lines(title: str, axis: str, xs: Sequence[int], series: Mapping[str, Sequence[float]]) -> str:
    """The horizontal axis is logarithmic."""
    chart = Chart(title, series, max(max(values) for values in series.values()))
    across = [LEFT + (RIGHT - LEFT) * math.log(x / xs[0], xs[-1] / xs[0]) for x in xs]
    chart.parts += [label(at, BOTTOM + 18, str(x)) for at, x in zip(across, xs)]
    chart.parts.append(label((LEFT + RIGHT) / 2, BOTTOM + 42, axis))
    for colour, values in zip(COLOURS, series.values()):
        points = " ".join(f"{at:.1f},{chart.y(value):.1f}" for at, value in zip(across, values))
        chart.parts.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
    return chart.svg()
