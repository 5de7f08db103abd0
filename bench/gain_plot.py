"""Draws the README's chart from the first table that models.py prints.

    python3 bench/gain_plot.py docs/policies.md docs/plots/gain.svg
"""

import argparse
import itertools
import math
import sys
from pathlib import Path
from typing import NamedTuple

from study.plot import label

WIDTH, LEFT, RIGHT, TOP, ROW = 700, 180, 670, 39, 16
FASTER, LEVEL = "#2a6fb0", "#b4b9bf"
BOLD = ' font-weight="bold"'


class Gain(NamedTuple):
    ratio: float
    spread: float
    model: str


def read(text: str) -> list[Gain]:
    """The column `2 threads` of the table `Defaults`, best first."""
    lines = itertools.dropwhile(lambda line: not line.startswith("| Defaults |"), text.splitlines())
    rows = [[cell.strip() for cell in line.strip("|").split("|")]
            for line in itertools.takewhile(lambda line: line.startswith("|"), lines)]
    if len(rows) < 3 or "2 threads" not in rows[0]:
        sys.exit("there is no table 'Defaults' with a column '2 threads'")
    cells = {row[0]: row[rows[0].index("2 threads")].split("±") for row in rows[2:]}
    return sorted((Gain(float(ratio), float(spread), model)
                   for model, (ratio, spread) in cells.items()), reverse=True)


def whisker(start: float, end: float, y: float) -> str:
    return f'<path d="M{start:.1f} {y}v6m0 -3H{end:.1f}m0 -3v6" stroke="#222" fill="none"/>'


def draw(gains: list[Gain]) -> str:
    halves = math.ceil(2 * max(gain.ratio + gain.spread for gain in gains))
    bottom = TOP + ROW * len(gains)
    title = "Speed on two threads against one core, with the default policies"

    def x(ratio: float) -> float:
        return LEFT + (RIGHT - LEFT) * 2 * ratio / halves

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 26}" '
             f'viewBox="0 0 {WIDTH} {bottom + 26}" font-family="sans-serif" font-size="12" '
             'fill="#222">', f"<title>{title}</title>",
             f'<rect width="{WIDTH}" height="{bottom + 26}" fill="#fff"/>',
             label(12, 22, title, "start", ' font-size="14"' + BOLD)]
    for tick in (half / 2 for half in range(halves + 1)):
        parts += [f'<path d="M{x(tick):.1f} {TOP - 4}V{bottom}" stroke="#e4e4e4"/>',
                  label(x(tick), bottom + 15, "1× (one core)" if tick == 1 else f"{tick:g}×")]
    for y, (ratio, spread, model) in zip(itertools.count(TOP, ROW), gains):
        colour = FASTER if ratio - spread > 1.05 else LEVEL
        parts += [label(LEFT - 44, y + 10, model, "end"),
                  label(LEFT - 7, y + 10, f"{ratio:.2f}", "end", BOLD),
                  f'<rect x="{LEFT}" y="{y}" width="{x(ratio) - LEFT:.1f}" height="12" '
                  f'fill="{colour}"/>', whisker(x(ratio - spread), x(ratio + spread), y + 3)]
    key = WIDTH - 200
    parts.append(f'<rect x="{key - 8}" y="{bottom - 74}" width="208" height="68" fill="#fff"/>')
    for y, colour, meaning in ((bottom - 66, FASTER, "faster"),
                               (bottom - 46, LEVEL, "no clear gain, or slower")):
        parts += [f'<rect x="{key}" y="{y}" width="18" height="12" fill="{colour}"/>',
                  label(key + 25, y + 10, meaning, "start")]
    parts += [whisker(key, key + 18, bottom - 23),
              label(key + 25, bottom - 16, "spread of the turns", "start"), "</svg>"]
    return "\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", type=Path, help="a Markdown file that holds the table")
    parser.add_argument("chart", type=Path, help="the SVG file to write")
    given = parser.parse_args()
    given.chart.write_text(draw(read(given.table.read_text(encoding="utf-8"))), encoding="utf-8")


if __name__ == "__main__":
    main()
