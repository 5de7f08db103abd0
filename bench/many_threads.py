#!/usr/bin/env python3
"""Strong scaling, predicted: models of a fixed size run under the defaults on the simulated threads
of one process. A cell is the event rate over that of one simulated worker."""

import argparse
import sys
from pathlib import Path

from models import Model, models
from programs import build, print_table, run


def chosen(netlists: list[Path]) -> dict[str, Model]:
    known = models([])
    circuits = {netlist.stem: Model("circuit", [str(netlist), "--random-vectors", "600"])
                for netlist in netlists}
    names = ("epidemic", "fabric", "mesh", "PHOLD standard")
    return {**{name: known[name] for name in names}, **circuits}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, nargs="+", default=[2, 16, 64])
    parser.add_argument("--netlists", nargs="+", type=Path, default=[], help=".bench files to run")
    parser.add_argument("--machine", default="workstation", help="the simulated one's costs")
    given = parser.parse_args()
    rows = []
    for name, model in chosen(given.netlists).items():
        build(f"models_{model.program}")
        results = [run(model.command("--simulate", str(count),
                                     "--machine", f"{given.machine},threads={count}"))
                   for count in (1, *given.threads)]
        if len({result["digest"] for result in results}) > 1:
            sys.exit(f"{name}: the digests differ")
        one, *many = (result["event_rate"] for result in results)
        rows.append([name, *(f"{rate / one:.1f}" for rate in many)])
    print_table(["Threads", *map(str, given.threads)], rows)


if __name__ == "__main__":
    main()
