#!/usr/bin/env python3
"""Builds PHOLD, runs the workloads beside the yardstick, and prints ratios and peak memory."""

import argparse
import shlex
import shutil
from collections.abc import Callable
from functools import partial

from programs import BIN, WORKLOADS, Result, build, medians, phold, print_table, run, run_pair

RATE = "event_rate"
PEER_WORKLOADS = ("small", "standard")  # other engines need too much memory for `large`


def measure(name: str, arguments: argparse.Namespace) -> dict[str, Result]:
    workload = WORKLOADS[name]
    values = workload.values(arguments.length)
    command = partial(phold, workload, arguments.length)
    runs: dict[str, Callable[[], Result]] = {
        "yardstick": partial(run, [arguments.yardstick, *values]),
        "sequential": partial(run, command("--sequential")),
        "pair": partial(run_pair, command("--sequential")),
        "one": partial(run, command("--threads", "1")),
        "threads": partial(run, command("--threads", "2")),
    }
    if shutil.which("mpirun") and not arguments.no_mpi:
        runs["ranks"] = partial(run, ["mpirun", "-np", "2", *command("--threads", "1")])
    for peer, program in arguments.peer if name in PEER_WORKLOADS else ():
        runs[peer] = partial(run, [*shlex.split(program), *workload.values(1)])
    return medians(runs, arguments.repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--repeats", type=int, default=5, help="the median is taken")
    parser.add_argument("--length", type=float, default=4, help="multiplies each end time")
    parser.add_argument("--yardstick", default=str(BIN / "heap_phold"))
    parser.add_argument("--no-mpi", action="store_true")
    parser.add_argument(
        "--peer",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "COMMAND"),
        help="another engine's PHOLD, with the arguments and the output of heap_phold",
    )
    arguments = parser.parse_args()
    build("phold")
    build("heap_phold")
    columns = [measure(name, arguments) for name in arguments.workloads]

    def row(label: str, key: str, cell: Callable[[dict[str, Result]], str]) -> list[str]:
        return [label, *(cell(column) if key in column else "" for column in columns)]

    def ratio(label: str, key: str, base: str, style: str = ".2f") -> list[str]:
        return row(label, key, lambda c: f"{c[key][RATE] / c[base][RATE]:{style}}")

    def rate(label: str, key: str) -> list[str]:
        return row(label, key, lambda c: f"{c[key][RATE] / 1e6:.1f}")

    def memory(label: str, key: str) -> list[str]:
        return row(label, key, lambda c: f"{c[key]['resident_bytes'] / 2**20:.0f}")

    print_table(
        ["", *arguments.workloads],
        [
            rate("yardstick, M events/s", "yardstick"),
            rate("pair rate, M events/s", "pair"),
            ratio("`--sequential`, times the yardstick", "sequential", "yardstick"),
            ratio("`--threads 2`, times the yardstick", "threads", "yardstick"),
            ratio("2 ranks, times the yardstick", "ranks", "yardstick"),
            *(ratio(f"{p}, times the yardstick", p, "yardstick") for p, _ in arguments.peer),
            ratio("`--threads 1`, share of `--sequential`", "one", "sequential", ".0%"),
            ratio("`--threads 2`, share of the pair rate", "threads", "pair", ".0%"),
            ratio("2 ranks, share of the pair rate", "ranks", "pair", ".0%"),
            memory("`--sequential`, peak resident MiB", "sequential"),
            memory("`--threads 2`, peak resident MiB", "threads"),
        ],
    )


if __name__ == "__main__":
    main()
