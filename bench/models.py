#!/usr/bin/env python3
"""Runs every example, and three models with containers in their LPs, on one core, one thread, two
threads and two ranks: with the defaults, and with each policy that a user might choose by hand.
The runs take turns. A cell is the median of each turn's ratio to that turn's run on one core, and
half the distance between the quartiles."""

import argparse
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from programs import BIN, ROOT, WORKLOADS, Result, build, print_table, run, run_pair

COPYING = ("Full", "Periodic")
AHEAD = (*COPYING, "Conservative", "promise")
ALL = (*COPYING, "Reverse", "Conservative", "promise")


@dataclass(frozen=True)
class Model:
    program: str
    flags: list[str]
    choices: tuple[str, ...] = COPYING

    def command(self, *flags: str) -> list[str]:
        return [str(BIN / f"models_{self.program}"), "--json", *self.flags, *flags]


def models(netlists: list[Path]) -> dict[str, Model]:
    """Each takes about a second on one core."""
    small = WORKLOADS["small"].flags(24)
    traffic = ["--cars", "64", "--end", "300"]
    found = {
        "epidemic": Model("epidemic", ["--end", "140"], AHEAD),
        "fabric": Model("fabric", ["--end", "2e6"], AHEAD),
        "mesh": Model("mesh", ["--end", "40000"], AHEAD),
        "dragonfly": Model("dragonfly", ["--end", "3e7"], ALL),
        "traffic": Model("traffic", traffic, ALL),
        "traffic, ids shuffled": Model("traffic", [*traffic, "--shuffle"], ()),
        "torus": Model("torus", ["--messages", "5000"]),
        "synthetic": Model("synthetic", ["--end", "170000"]),
        "rings": Model("rings", ["--hops", "55000"], AHEAD),
        "queueing": Model("queueing", ["--end", "5e5", "--period", "5e5"], ()),
        "one token": Model("phold", ["--lps", "1", "--events-per-lp", "1", "--end", "2e7"], ()),
        "PHOLD standard": Model("phold", WORKLOADS["standard"].flags(14), ALL),
        "PHOLD small": Model("phold", small, ALL),
        "PHOLD small, 16 KB": Model("phold", [*small, "--state-bytes", "16384"], ("Reverse",)),
        "PHOLD tight": Model("phold", WORKLOADS["tight"].flags(26), (*COPYING, "Reverse")),
    }
    for netlist in netlists or [ROOT / "examples" / "circuit" / "counter.bench"]:
        found[netlist.stem] = Model("circuit", [str(netlist), "--random-vectors"], ())
    return found


def with_enough_vectors(circuit: Model) -> Model:
    seconds = run(circuit.command("500", "--sequential"))["wall_seconds"]
    return replace(circuit, flags=[*circuit.flags, str(round(500 / seconds))])


def beside_a_busy_process(command: list[str]) -> Result:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
        try:
            return run(command)
        finally:
            neighbour.kill()


def runs_of(model: Model, ranks: bool) -> dict[str, Callable[[], Result]]:
    two = model.command("--threads", "2")
    runs: dict[str, Callable[[], Result]] = {
        "one core": partial(run, model.command("--sequential")),
        "1 thread": partial(run, model.command("--threads", "1")),
        "2 threads": partial(run, two),
        "pair": partial(run_pair, model.command("--sequential")),
        "8 threads": partial(run, model.command("--threads", "8")),
        "2 threads, 1 core busy": partial(beside_a_busy_process, two),
    }
    for choice in ("None", *model.choices):
        runs[choice] = partial(run, [*two, "--choice", choice])
    if ranks and model.choices:
        launch = ["mpirun", "-np", "2", *model.command("--threads", "1")]
        runs["2 ranks"] = partial(run, launch)
        for choice in model.choices:
            runs[f"{choice} on ranks"] = partial(run, [*launch, "--choice", choice])
    return runs


def measure(runs: dict[str, Callable[[], Result]], repeats: int) -> dict[str, str]:
    turns = [{name: once() for name, once in runs.items()} for _ in range(repeats)]
    digests = {result["digest"] for turn in turns for result in turn.values()}
    if len(digests) > 1:
        sys.exit(f"the digests differ: {sorted(digests)}")
    cells = {}
    for name in runs:
        ratios = [turn[name]["event_rate"] / turn["one core"]["event_rate"] for turn in turns]
        low, middle, high = statistics.quantiles(ratios, method="inclusive")
        cells[name] = f"{middle:.2f} ±{(high - low) / 2:.2f}"
    rate = statistics.median(turn["one core"]["event_rate"] for turn in turns)
    return {**cells, "one core": f"{rate / 1e6:.1f} M/s"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", metavar="MODEL", help="default: all")
    parser.add_argument("--netlists", nargs="+", type=Path, default=[], help=".bench files to run")
    parser.add_argument("--repeats", type=int, default=5, choices=range(2, 100), metavar="N")
    parser.add_argument("--skip", nargs="+", default=[], metavar="COLUMN")
    given = parser.parse_args()
    known = models(given.netlists)
    if unknown := set(given.only or ()) - set(known):
        parser.error(f"there is no model {sorted(unknown)}; there are {list(known)}")
    chosen = {name: known[name] for name in given.only or known}
    for program in sorted({model.program for model in chosen.values()}):
        build(f"models_{program}")

    found = {}
    for name, model in chosen.items():
        if model.program == "circuit":
            model = with_enough_vectors(model)
        runs = runs_of(model, shutil.which("mpirun") is not None)
        runs = {key: runs[key] for key in runs if key not in given.skip or key == "one core"}
        found[name] = measure(runs, given.repeats)
        print(name, found[name], file=sys.stderr, flush=True)
    tables = {
        "Defaults": ["one core", "pair", "1 thread", "2 threads", "8 threads",
                     "2 threads, 1 core busy", "2 ranks"],
        "By hand, 2 threads": ["None", *ALL],
        "By hand, 2 ranks": [f"{choice} on ranks" for choice in ALL],
    }
    for title, columns in tables.items():
        columns = [column for column in columns if any(column in row for row in found.values())]
        rows = [[name, *(row.get(column, "") for column in columns)] for name, row in found.items()]
        head = [title, *(column.removesuffix(" on ranks") for column in columns)]
        print_table(head, [row for row in rows if any(row[1:])])


if __name__ == "__main__":
    main()
