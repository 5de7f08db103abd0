"""Runs the benchmark programs, and takes turns between them so that noise hits all alike."""

import json
import os
import resource
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
BIN = ROOT / "build" / "release" / "bin"
MEMORY_CAP = 3 << 30
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
}

Result = dict[str, Any]
Name = TypeVar("Name")


@dataclass(frozen=True)
class Workload:
    lps: int
    events_per_lp: int
    remote: float
    lookahead: float
    end: float

    def values(self, length: float) -> list[str]:
        """The yardstick's arguments. `length` multiplies the end time."""
        numbers = (self.lps, self.events_per_lp, self.remote, self.lookahead, self.end * length)
        return [str(number) for number in numbers]

    def flags(self, length: float) -> list[str]:
        names = ("--lps", "--events-per-lp", "--remote", "--lookahead", "--end")
        return [word for pair in zip(names, self.values(length)) for word in pair]


WORKLOADS = {
    "small": Workload(1024, 1, 0.25, 0.1, 2000),
    "standard": Workload(16384, 16, 0.25, 0.1, 12),
    "tight": Workload(8192, 1, 1.0, 0, 250),
    "large": Workload(1048576, 1, 0.25, 0.1, 4),
}


def build(target: str) -> Path:
    for command in (["--preset", "release"], ["--build", "--preset", "release", "-t", target]):
        if subprocess.run(["cmake", *command], cwd=ROOT, stdout=sys.stderr, check=False).returncode:
            sys.exit(f"cannot build {target}; cmake/setup installs what the build needs")
    return BIN / target


def phold(workload: Workload, length: float, *flags: str) -> list[str]:
    return [str(BIN / "phold"), "--json", *workload.flags(length), *flags]


def start(command: Sequence[str]) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        ["timeout", "300", *command],
        stdout=subprocess.PIPE,
        text=True,
        env={**MPI_ENVIRONMENT, **os.environ},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
    )


def results(process: "subprocess.Popen[str]") -> list[Result]:
    """Each line of JSON that the process prints, with its peak resident memory added."""
    assert process.stdout is not None
    lines = process.stdout.read().splitlines()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0 or not lines:
        sys.exit(f"{process.args!r} failed with status {process.returncode}")
    return [{**json.loads(line), "resident_bytes": usage.ru_maxrss * 1024} for line in lines]


def run(command: Sequence[str]) -> Result:
    return results(start(command))[-1]


def run_pair(command: Sequence[str]) -> Result:
    """Two copies started together; their event rates are summed."""
    first, second = [results(process)[-1] for process in [start(command), start(command)]]
    return {**first, "event_rate": first["event_rate"] + second["event_rate"]}


def medians(runs: Mapping[Name, Callable[[], Result]], repeats: int) -> dict[Name, Result]:
    """For each run, its result of median event rate. All that have a digest must agree on it."""
    rounds = [{name: once() for name, once in runs.items()} for _ in range(repeats)]
    digests = {each["digest"] for turn in rounds for each in turn.values() if "digest" in each}
    if len(digests) > 1:
        sys.exit(f"the digests differ: {sorted(digests)}")
    chosen = {}
    for name in runs:
        middle = statistics.median_low(turn[name]["event_rate"] for turn in rounds)
        chosen[name] = next(turn[name] for turn in rounds if turn[name]["event_rate"] == middle)
    return chosen


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] + ["---:"] * (len(head) - 1), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def print_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{table(head, rows)}", flush=True)
