"""Draws the tutorial's sweep of M/M/c queues against Erlang's C formula.

    python3 bench/sweep_plot.py sweep.csv docs/plots/sweep.svg
"""

import argparse
import csv
from pathlib import Path
from typing import NamedTuple, Sequence

from study.plot import BOTTOM, COLOURS, LEFT, RIGHT, Chart, label


class Point(NamedTuple):
    servers: int
    load: float
    mean: float
    half_width: float


def theory(servers: int, load: float) -> float:
    """The mean stay, in mean service times."""
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked /= blocked + count / (servers * load)
    return 1 + blocked / (1 - load * (1 - blocked)) / (servers * (1 - load))


def read(path: Path) -> list[Point]:
    with path.open(encoding="utf-8", newline="") as file:
        return [Point(int(row["servers"]), float(row["load"]), float(row["stay_mean"]),
                      float(row["stay_half_width"])) for row in csv.DictReader(file)]


def draw(points: Sequence[Point]) -> str:
    counts = sorted({point.servers for point in points})
    loads = sorted({point.load for point in points})
    chart = Chart("Mean stay, in service times: confidence intervals, and Erlang C as lines",
                  [f"M/M/{count}" for count in counts],
                  max(point.mean + point.half_width for point in points))

    def x(load: float) -> float:
        return LEFT + 20 + (RIGHT - LEFT - 40) * (load - loads[0]) / (loads[-1] - loads[0])

    chart.parts += [label(x(load), BOTTOM + 18, f"{load:g}") for load in loads]
    chart.parts.append(label((LEFT + RIGHT) / 2, BOTTOM + 42, "load of each server"))
    steps = [loads[0] + (loads[-1] - loads[0]) * step / 40 for step in range(41)]
    for count, colour in zip(counts, COLOURS):
        line = " ".join(f"{x(load):.1f},{chart.y(theory(count, load)):.1f}" for load in steps)
        chart.parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}"/>')
    for servers, load, mean, half_width in points:
        top, bottom = chart.y(mean + half_width), chart.y(mean - half_width)
        chart.parts.append(f'<path d="M{x(load) - 5:.1f} {top:.1f}h10m-5 0V{bottom:.1f}m-5 0h10" '
                           f'fill="none" stroke="{COLOURS[counts.index(servers)]}" '
                           'stroke-width="1.5"/>')
        if abs(mean - theory(servers, load)) > half_width:
            chart.parts.append(label(x(load), top - 6, "misses"))
    return chart.svg()


def main() -> None:
    parser = argparse.ArgumentParser(description="Draws the tutorial's sweep.")
    parser.add_argument("csv", type=Path, help="the study's points_file")
    parser.add_argument("svg", type=Path)
    arguments = parser.parse_args()
    try:
        arguments.svg.write_text(draw(read(arguments.csv)), encoding="utf-8")
    except KeyError as column:
        parser.error(f"{arguments.csv} has no column {column}")
    except (OSError, ValueError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
