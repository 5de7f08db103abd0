#!/usr/bin/env python3
"""The measurements of docs/performance.md that speed.py does not print."""

import argparse
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter
from pathlib import Path
from statistics import median

from programs import (BIN, WORKLOADS, Result, build, medians, phold, print_table, results, run,
                      run_pair, start)

STANDARD, LARGE = WORKLOADS["standard"], WORKLOADS["large"]
AXES = ("sync", "gvt", "checkpoint", "hold")
TWO = ("--threads", "2")


def ratio(repeats: int, first: Callable[[], Result], second: Callable[[], Result]) -> str:
    found = medians({1: first, 2: second}, repeats)
    return f"{found[1]['event_rate'] / found[2]['event_rate']:.2f}"


def unbalanced(command: list[str]) -> Callable[[], Result]:
    return partial(run, [str(BIN / "models_phold"), *command[1:], "--choice", "None"])


def layouts(repeats: int) -> None:
    build("phold")
    build("models_phold")
    grain = partial(phold, STANDARD, 0.25, "--grain", "1000")
    pair = partial(run_pair, grain("--sequential"))
    work = phold(STANDARD, 0.5, "--grain", "1000", "--variant", "work", *TWO)
    base = phold(STANDARD, 14, *TWO)
    cases: dict[str, tuple[list[str], Callable[[], Result]]] = {
        "`--grain 1000`: 2 threads over the pair rate": (grain(*TWO), pair),
        "`--grain 1000`: 2 ranks over the pair rate": (
            ["mpirun", "-np", "2", *grain("--threads", "1")], pair),
        "the default over `balance::None`, `--variant work --grain 1000`": (work, unbalanced(work)),
        "the default over `balance::None`, `base`": (base, unbalanced(base)),
        "`--balance` over `balance::None`, `--variant work --grain 1000`": (
            [*work, "--balance"], unbalanced(work)),
        "`--balance` over `balance::None`, `base`": ([*base, "--balance"], unbalanced(base)),
    }
    rows = [[name, ratio(repeats, partial(run, a), b)] for name, (a, b) in cases.items()]
    print_table(["standard", "ratio of event rates"], rows)


def scaling(repeats: int) -> None:
    build("phold")
    rows = []
    tenth = replace(LARGE, lps=LARGE.lps // 10)
    for flags in (("--sequential",), TWO):
        short, long, few = [
            medians({0: partial(run, phold(workload, length, *flags))}, repeats)[0]
            for workload, length in ((LARGE, 1), (LARGE, 10), (tenth, 100))
        ]
        rows.append([
            f"`{' '.join(flags)}`",
            f"{short['resident_bytes'] / LARGE.lps:.0f}",
            f"{long['resident_bytes'] / short['resident_bytes']:.2f}",
            f"{few['event_rate'] / long['event_rate']:.2f}",
        ])
    head = ["resident bytes per LP", "memory at 10 times the length", "cost over 1/10 of the LPs"]
    print_table(["large", *head], rows)


def cliffs(repeats: int) -> None:
    build("cliffs")
    turns = [results(start([str(BIN / "cliffs")])) for _ in range(repeats)]
    rows = [
        [case[0]["case"], f"{median(each['event_rate'] / each['heap_rate'] for each in case):.2f}"]
        for case in zip(*turns)
    ]
    print_table(["", "times a plain heap"], rows)


def compared(repeats: int, axis: str, *flags: str, program: str = "compare") -> dict[str, Result]:
    """Each policy's run of median event rate."""
    command = [str(BIN / program), *flags, "--vary", axis, "--json"]
    turns = [results(start(command)) for _ in range(repeats)]
    ranked = (sorted(runs, key=itemgetter("event_rate")) for runs in zip(*turns))
    return {runs[0]["policy"]: runs[len(runs) // 2] for runs in ranked}


def instructions(_repeats: int) -> None:
    """Two run lengths are subtracted, which leaves out set-up. On the simulated transport no worker
    spins, and the schedule does not depend on callgrind's own speed."""
    program = build("instructions")

    def count(axis: str, policy: str, length: float) -> tuple[int, int]:
        with tempfile.TemporaryDirectory() as folder:
            tool = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={folder}/out"]
            flags = ["--simulate", "2", "--vary", axis, "--only", policy, "--json"]
            workload = replace(STANDARD, lps=1024).flags(length)
            result = run([*tool, str(program), "phold", *workload, *flags])
            total = re.findall(r"^totals: (\d+)", Path(folder, "out").read_text(), re.MULTILINE)
        return int(total[0]), result["committed_events"]

    rows = []
    for axis in (*AXES, "balance"):
        for policy in compared(1, axis, "phold", "--lps", "8", program=program.name):
            (before, few), (after, many) = count(axis, policy, 0.25), count(axis, policy, 0.75)
            rows.append([f"`{policy}`", f"{(after - before) / (many - few):.0f}"])
    print_table(["", "instructions per committed event"], rows)


def main() -> None:
    functions = (layouts, scaling, cliffs, instructions)
    sections = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="+", choices=sections)
    parser.add_argument("--repeats", type=int, default=3, help="the median is taken")
    arguments = parser.parse_args()
    for name in arguments.sections:
        sections[name](arguments.repeats)


if __name__ == "__main__":
    main()
