#!/usr/bin/env python3
"""Weak scaling: PHOLD and Dragonfly grow with the workers, and the table gives each worker's event
rate as a share of that on the fewest. The workers are simulated, or else ranks of one thread:

    bench/scaling.py
    bench/scaling.py --launcher "srun -n" --workers 16 64 256 --length 100
"""

import argparse
import json
import math
import shlex
import subprocess
import sys
from collections.abc import Callable
from typing import Optional

from programs import BIN, Result, build, print_table


def phold(grain: int) -> Callable[[int, float], str]:
    return lambda workers, length: (
        f"phold --lps {128 * workers} --events-per-lp 8 --grain {grain} --end {8 * length:g}")


def dragonfly(workers: int, length: float) -> str:
    """About two routers a worker."""
    group = min(64, max(2, math.isqrt(workers)))
    links = max(1, round(2 * workers / group ** 2))
    return (f"dragonfly --routers-per-group {group} --global-links {links} --terminals 2 "
            f"--end {1.5e6 * length:g}")


MODELS = {"PHOLD": phold(0), "PHOLD, 1 µs an event": phold(1000), "Dragonfly": dragonfly}


def run(model: str, workers: int, launcher: Optional[str], machine: str) -> Result:
    name, *flags = model.split()
    command = [str(BIN / name), *flags, "--json"]
    if launcher:
        command = [*shlex.split(launcher), str(workers), *command, "--threads", "1"]
    else:
        command += ["--simulate", str(workers), "--machine", machine, "--memory", "256M"]
    print(shlex.join(command), file=sys.stderr, flush=True)
    try:
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    result: Result = json.loads(output.splitlines()[-1])
    if result["workers"] != workers:
        sys.exit(f"the launcher started {result['workers']} worker(s), not {workers}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--workers", type=int, nargs="+", default=[16, 64, 256, 1024, 4096])
    parser.add_argument("--launcher", help="the command that the number of ranks follows")
    parser.add_argument("--machine", default="workstation", help="the simulated one's costs")
    parser.add_argument("--length", type=float, default=1, help="multiplies every end time")
    parser.add_argument("--only", nargs="+", choices=MODELS, default=list(MODELS))
    given = parser.parse_args()
    if min(given.workers) < 1 or not given.length > 0:
        parser.error("--workers and --length must be above 0")
    build("phold")
    build("dragonfly")
    rows = []
    for name in given.only:
        runs = [run(MODELS[name](count, given.length), count, given.launcher, given.machine)
                for count in given.workers]
        each = [result["event_rate"] / result["workers"] for result in runs]
        rows += [[f"{name}: M events/s a worker", *(f"{rate / 1e6:.2f}" for rate in each)],
                 ["weak-scaling efficiency", *(f"**{rate / each[0]:.0%}**" for rate in each)],
                 ["events a packet", *(f"{result['remote_events'] / max(1, result['messages']):.1f}"
                                       for result in runs)]]
    print_table(["Workers", *(f"{count:,}" for count in given.workers)], rows)


if __name__ == "__main__":
    main()
