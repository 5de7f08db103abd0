"""Runs the programs that take `compare`'s flags, and puts their results into the manual."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

Run = dict[str, Any]


class Runner:
    """Fails unless all runs of one workload, whatever their policies, give one digest."""

    def __init__(self, program: Path) -> None:
        self.program = program
        self.digests: dict[str, str] = {}

    def all(self, workload: str, flags: str) -> list[Run]:
        arguments = f"{workload} {flags} --json".split()
        print(self.program.name, *arguments, file=sys.stderr, flush=True)
        try:
            done = subprocess.run([str(self.program.resolve()), *arguments], check=True,
                                  stdout=subprocess.PIPE, encoding="utf-8")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(str(error))
        runs: list[Run] = [json.loads(line) for line in done.stdout.splitlines()]
        for run in runs:
            if self.digests.setdefault(workload, run["digest"]) != run["digest"]:
                sys.exit(f"{run['policy']} changed the digest of {workload}")
        return runs

    def one(self, workload: str, flags: str) -> Run:
        [run] = self.all(workload, flags)
        return run


def reductions_per_gvt(run: Run) -> float:
    return float(run["reductions"] / max(1, run["gvt_rounds"]))


def rewrite(page: Path, name: str, content: str) -> None:
    """Replaces what lies between the page's comments `begin NAME` and `end NAME`."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text("utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        sys.exit(f"{page} lacks the lines {begin} and {end}")
    page.write_text(f"{before}{begin}\n{content}\n{end}{after}", "utf-8")
