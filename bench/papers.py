#!/usr/bin/env python3
"""Reruns the papers' experiments on the simulated transport, and rewrites the manual's tables and
plots with the results. One core; the same figures on every machine."""

import argparse
from pathlib import Path

from programs import ROOT, build
from study import marin, mikida, pose
from study.lab import Lab
from study.runs import Runner, rewrite

EXPERIMENTS = {each.__name__: each for each in (
    mikida.gvt, mikida.drift, mikida.buckets, mikida.scaling, mikida.holding, mikida.orchestra,
    pose.strategies, pose.rings, pose.teams, pose.streaming, pose.network, pose.balancing,
    marin.limits, marin.phases)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS),
                        help="the experiments to run (default: all)")
    parser.add_argument("--length", type=float, default=1, help="multiplies every end time")
    parser.add_argument("--program", type=Path, help="a built `papers` (default: build it)")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder to rewrite")
    given = parser.parse_args()
    if not 0.05 <= given.length <= 1000:
        parser.error("--length must lie between 0.05 and 1000")
    pages = {name: given.docs / ("balancing.md" if name == "balancing" else "papers.md")
             for name in given.only}
    for page in pages.values():
        if not page.is_file():
            parser.error(f"--docs: there is no {page}")

    plots = given.docs / "plots"
    plots.mkdir(exist_ok=True)
    lab = Lab(Runner(given.program or build("papers")), plots, given.length)
    for name, page in pages.items():
        content = EXPERIMENTS[name](lab)
        print(f"{name}\n{content}\n", flush=True)
        rewrite(page, name, content)


if __name__ == "__main__":
    main()
