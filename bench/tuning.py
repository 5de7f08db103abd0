#!/usr/bin/env python3
"""Measures whether the policies that tune themselves keep up with the best numbers given by hand,
on PHOLD's variants and in three units of time. The exit status is 1 if one misses its goal."""

import argparse
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

from programs import build, table
from study.runs import Runner, reductions_per_gvt

VARIANTS = ["base", "work", "event", "combo"]
SCALES = [1, 1e-6, 1e6]


@dataclass
class Contest:
    automatic: str
    by_hand: list[str]
    tolerance: float


def contests(simulated: bool) -> dict[str, Contest]:
    spans = [4.0 ** power for power in range(-3, 2)]
    windows = sorted(spans + [2 * span for span in spans]) + ([] if simulated else [1 / 256])
    limits = [2 ** power for power in (range(4, 11) if simulated else range(6, 15))]
    return {
        "window": Contest("sync --only TimeWarp",
                          [f"sync --only Window --window {each}" for each in windows], 0.10),
        "limit": Contest("sync --only Bsp",
                         [f"sync --only Bsp --event-limit {each}" for each in limits], 0.10),
        "hold": Contest("hold --only Adaptive", ["hold --only None"] + [
            f"hold --only Fixed --hold-cutoff {each}" for each in spans[1:]], 0.05)}


@dataclass
class Bench:
    runner: Runner
    machine: str
    flags: str
    end: float
    repeats: int

    def workload(self, variant: str, scale: float = 1) -> str:
        return (f"phold {self.flags} --variant {variant} --time-scale {scale:g} "
                f"--end {self.end * scale:g}")

    def rate(self, variant: str, choice: str, scale: float = 1) -> float:
        workload, flags = self.workload(variant, scale), f"{self.machine} --vary {choice}"
        return statistics.median(float(self.runner.one(workload, flags)["event_rate"])
                                 for _ in range(self.repeats))

    def hold_contest(self, contest: Contest, variants: list[str]) -> bool:
        """Numbers given by hand scale with the unit of time, so they are swept in one unit only."""
        rows = []
        for variant in variants:
            best, choice = max((self.rate(variant, each), each) for each in contest.by_hand)
            shares = [self.rate(variant, contest.automatic, scale) / best for scale in SCALES]
            rows.append([variant, choice.partition("--only ")[2], f"{best / 1e6:.2f}",
                         *(f"{share:.2f}" for share in shares),
                         "met" if min(shares) >= 1 - contest.tolerance else "MISSED"])
        print(table([contest.automatic.replace(" --only ", "::"), "Best by hand", "M events/s",
                     *(f"Share at scale {scale:g}" for scale in SCALES),
                     f"Within {contest.tolerance:.0%}"], rows), end="\n\n", flush=True)
        return all(row[-1] == "met" for row in rows)

    def count_reductions(self, variants: list[str]) -> bool:
        rows = []
        for variant in variants:
            mattern, bucketed = (
                reductions_per_gvt(self.runner.one(self.workload(variant),
                                                   f"{self.machine} --vary gvt --only {policy}"))
                for policy in ("Mattern", "Bucketed"))
            rows.append([variant, f"{mattern:.2f}", f"{bucketed:.2f}",
                         "met" if bucketed <= 2.2 and bucketed < mattern else "MISSED"])
        print(table(["Reductions per GVT", "gvt::Mattern", "gvt::Bucketed",
                     "At most 2.2, and fewer"], rows), end="\n\n", flush=True)
        return all(row[-1] == "met" for row in rows)


def main() -> None:
    parts = ["window", "limit", "hold", "reductions"]
    parser = argparse.ArgumentParser(description=__doc__)
    machine = parser.add_mutually_exclusive_group()
    machine.add_argument("--simulate", type=int, default=64, help="simulated workers (default: 64)")
    machine.add_argument("--threads", type=int, help="real threads instead")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS)
    parser.add_argument("--flags", default="--lps 4096 --events-per-lp 4 --grain 200",
                        help="PHOLD's (default: %(default)s)")
    parser.add_argument("--end", type=float, help="default: 24 simulated, 64 on threads")
    parser.add_argument("--program", type=Path, help="a built `compare` (default: build it)")
    given = parser.parse_args()

    simulated = given.threads is None
    bench = Bench(Runner(given.program or build("compare")),
                  f"--simulate {given.simulate}" if simulated else f"--threads {given.threads}",
                  given.flags, given.end or (24 if simulated else 64), 1 if simulated else 3)
    met = [bench.count_reductions(given.variants) if part == "reductions" else
           bench.hold_contest(contests(simulated)[part], given.variants) for part in given.only]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
