#!/usr/bin/env python3
"""The multi-event strategies against sync::TimeWarp, on two threads."""

import argparse
import statistics

from programs import BIN, WORKLOADS, build, print_table, results, start

MODELS = {"PHOLD standard": ("instructions", ["phold", *WORKLOADS["standard"].flags(4)]),
          "trains": ("papers", ["trains", "--train", "32", "--end", "60"])}
POLICIES = ("TimeWarp", "Batched", "Throttled", "Speculative", "Adaptive", "Adept")


def rate(program: str, flags: list[str], policy: str) -> float:
    [run] = results(start([str(BIN / program), *flags, "--threads", "2", "--json", "--vary", "sync",
                           "--only", policy]))
    return float(run["event_rate"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="the median is taken")
    repeats = parser.parse_args().repeats
    rows = []
    for name, (program, flags) in MODELS.items():
        build(program)
        turns = [[rate(program, flags, policy) for policy in POLICIES] for _ in range(repeats)]
        rows.append([name, *(f"{statistics.median(turn[at] / turn[0] for turn in turns):.2f}"
                             for at in range(1, len(POLICIES)))])
    print_table(["Times `TimeWarp`'s rate", *(f"`{policy}`" for policy in POLICIES[1:])], rows)


if __name__ == "__main__":
    main()
