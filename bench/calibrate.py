#!/usr/bin/env python3
"""Fits the simulated transport's costs to this machine, and shows how well they predict.

Each workload runs on one thread, which gives its `event`, and on two threads and two ranks. The
other costs are fitted to four workloads, and then tried on five models that had no part in that."""

import argparse
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from programs import BIN, build, print_table, run

Costs = dict[str, float]

# Where the fit starts. It is drawn back towards these, which settles what the runs leave open.
GUESS = {"step": 100e-9, "undo": 100e-9, "log": 5e-9, "copy": 0.05e-9, "pack": 0.2e-9,
         "handoff": 100e-9, "message": 200e-9, "poll": 100e-9, "tally": 100e-9,
         "reduction": 500e-9}
GIVEN = {"latency": 0.5e-6, "byte": 0.1e-9, "jitter": 0.25}
PLAIN = "--vary balance --only None"
LAYOUTS = ("2 threads", "2 ranks")


@dataclass(frozen=True)
class Workload:
    flags: str
    end: float  # takes about half a second

    def seconds(self, *flags: str, launcher: Sequence[str] = (), share: float = 1) -> float:
        """For each committed event."""
        return 1 / float(run([*launcher, str(BIN / "papers"), *self.flags.split(), "--json",
                              "--end", f"{self.end * share:g}", *flags])["event_rate"])


FITTED = {
    "PHOLD standard": Workload(f"phold {PLAIN}", 48),
    "PHOLD small": Workload(f"phold {PLAIN} --lps 1024 --events-per-lp 1", 12000),
    "PHOLD tight": Workload(f"phold {PLAIN} --lps 8192 --events-per-lp 1 --remote 1 --lookahead 0",
                            1500),
    "trains": Workload("trains --vary sync --only TimeWarp --lps 1024 --rules 128", 700),
}
TRIED = {
    "traffic": Workload(f"traffic {PLAIN} --cars 64", 60),
    "dragonfly": Workload(f"dragonfly {PLAIN}", 1.2e7),
    "synthetic": Workload(f"synthetic {PLAIN}", 70000),
    "epidemic": Workload(f"epidemic {PLAIN}", 90),
    "fabric": Workload(f"fabric {PLAIN}", 8e5),
}


def measure(workload: Workload, repeats: int) -> list[float]:
    """On one thread, and on each layout. The machine's speed drifts, so ratios go by turn."""
    turns = [(workload.seconds("--threads", "1"), workload.seconds("--threads", "2"),
              workload.seconds("--threads", "1", launcher=("mpirun", "-np", "2")))
             for _ in range(repeats)]
    alone = statistics.median(turn[0] for turn in turns)
    return [alone * statistics.median(turn[at] / turn[0] for turn in turns) for at in range(3)]


def predict(workload: Workload, costs: Costs, workers: int, threads: int, share: float) -> float:
    machine = ",".join([f"threads={threads}",
                        *(f"{name}={value:g}" for name, value in costs.items())])
    return workload.seconds("--simulate", str(workers), "--machine", machine, share=share)


def predict_both(workload: Workload, costs: Costs, alone: float, share: float) -> list[float]:
    rest = predict(workload, {**costs, "event": 0}, 1, 1, share)
    own = {**costs, "event": max(0, alone - rest)}
    return [predict(workload, own, 2, threads, share) for threads in (2, 1)]


def solve(matrix: list[list[float]], right: list[float]) -> list[float]:
    """By Gauss-Jordan elimination; the matrix is positive definite."""
    rows = [[*row, value] for row, value in zip(matrix, right)]
    for index, _ in enumerate(rows):
        pivot = rows[index] = [value / rows[index][index] for value in rows[index]]
        rows = [row if row is pivot else [a - row[index] * b for a, b in zip(row, pivot)]
                for row in rows]
    return [row[-1] for row in rows]


def fit(measured: Mapping[str, Sequence[float]], fixed: Costs) -> Costs:
    """Gauss-Newton on the logarithms of the costs and of the times."""
    def errors(costs: Costs) -> list[float]:
        return [math.log(guess / real) for name, workload in FITTED.items() for guess, real in
                zip(predict_both(workload, {**fixed, **costs}, measured[name][0], 0.04),
                    measured[name][1:])]

    def dot(a: Sequence[float], b: Sequence[float]) -> float:
        return sum(x * y for x, y in zip(a, b))

    pull = 0.01
    costs = dict(GUESS)
    for _ in range(3):
        now = errors(costs)
        slopes = [[(then - error) / math.log(2) for then, error in
                   zip(errors({**costs, name: 2 * value}), now)] for name, value in costs.items()]
        steps = solve([[dot(a, b) + (pull if a is b else 0) for b in slopes] for a in slopes],
                      [-dot(slope, now) - pull * math.log(costs[name] / GUESS[name])
                       for name, slope in zip(costs, slopes)])
        costs = {name: value * math.exp(max(-1, min(1, step)))
                 for (name, value), step in zip(costs.items(), steps)}
    return {**fixed, **{name: float(f"{value:.2g}") for name, value in costs.items()}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="the median is taken")
    repeats = parser.parse_args().repeats
    build("papers")
    workloads = {**FITTED, **TRIED}
    measured = {name: measure(workload, repeats) for name, workload in workloads.items()}
    doublings = 8  # from the pending events of `small` to those of `standard`
    queue = max(0, measured["PHOLD standard"][0] - measured["PHOLD small"][0]) / doublings
    costs = fit(measured, {**GIVEN, "queue": float(f"{queue:.2g}")})
    print("--machine", ",".join(f"{name}={value:g}" for name, value in costs.items()))
    rows = []
    for name, workload in workloads.items():
        alone, *real = measured[name]
        cells = [cell for guess, seconds in zip(predict_both(workload, costs, alone, 1), real)
                 for cell in (f"{1e-6 / seconds:.1f}", f"{seconds / guess - 1:+.0%}")]
        rows.append([name + (" (fitted)" if name in FITTED else ""), f"{1e-6 / alone:.1f}", *cells])
    print_table(["M events/s", "1 thread",
                 *(head for layout in LAYOUTS for head in (layout, "error of prediction"))], rows)


if __name__ == "__main__":
    main()
