#!/usr/bin/env python3
"""Counts the real MPI calls and bytes of the busiest rank, as the ranks and the model grow. They
need not have a core each, since nothing is timed."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from programs import BIN, MPI_ENVIRONMENT, Result, build, print_table

CROWDED = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_mpi_yield_when_idle": "1",
           "OMPI_MCA_hwloc_base_binding_policy": "none"}


def count(programs: Path, launcher: str, ranks: int, command: Sequence[str]) -> Result:
    """The program's result, with the most that any rank counted of each kind."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [launcher, "-n", str(ranks), "env", f"LD_PRELOAD={programs / 'libmpi_calls.so'}",
             f"WARPKIT_MPI_COUNTS={folder}/counts", str(programs / command[0]), *command[1:],
             "--threads", "1", "--json"],
            env={**MPI_ENVIRONMENT, **CROWDED, **os.environ}, stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE, text=True, timeout=600, check=False)
        counts = [json.loads(path.read_text()) for path in Path(folder).iterdir()]
    if done.returncode != 0 or len(counts) != ranks:
        sys.exit(f"{command[0]} failed on {ranks} ranks, with status {done.returncode}")
    return {**json.loads(done.stdout), **{key: max(each[key] for each in counts)
                                          for key in counts[0]}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2, 4, 8, 16, 32])
    parser.add_argument("--launcher", default="mpirun")
    given = parser.parse_args()
    build("phold")
    build("mpi_calls")
    runs = [count(BIN, given.launcher, ranks,
                  f"phold --lps {128 * ranks} --events-per-lp 8 --end 2 --memory 64M".split())
            for ranks in given.ranks]
    rows = [
        ["GVT: messages a round", *(f"{run['gvt_calls'] / run['gvt_rounds']:.1f}" for run in runs)],
        ["GVT: bytes a round", *(f"{run['gvt_bytes'] / run['gvt_rounds']:,.0f}" for run in runs)],
        *([name, *(f"{run[key]:,}" for run in runs)] for name, key in (
            ("Other collectives: calls", "collective_calls"),
            ("Other collectives: bytes", "collective_bytes"), ("All-gathers", "all_gather_calls"),
            ("Packets: calls", "packet_calls"), ("Packets: bytes", "packet_bytes"))),
        ["Engine's memory, MiB", *(f"{run['peak_bytes'] / 2**20:.1f}" for run in runs)],
        ["Resident with MPI's, MiB", *(f"{run['resident_kib'] / 1024:.0f}" for run in runs)]]
    print_table(["Ranks", *map(str, given.ranks)], rows)


if __name__ == "__main__":
    main()
