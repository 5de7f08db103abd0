"""Every model program gives one digest on ranks, and from a snapshot taken on another layout."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAMS = Path(sys.argv[1])
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
MPIEXEC = os.environ.get("WARPKIT_MPIEXEC", "")

# A time in the middle of the run, its end, and the command.
RUNS = [
    (100, "inf", ["circuit", str(EXAMPLES / "circuit/counter.bench"), "--random-vectors", "50"]),
    (2e6, 5e6, ["dragonfly", "--routers-per-group", "2", "--global-links", "1"]),
    (3, 8, ["phold", "--lps", "64", "--state-bytes", "40"]),
    (90, 200, ["queueing"]),
    (8, 20, ["rings", "--lps", "32"]),
    (900, 2000, ["synthetic", "--lps", "32"]),
    (1e6, "inf", ["torus", "--radix", "2", "--messages", "10"]),
    (1e6, "inf", ["torus", "--tasks", str(EXAMPLES / "torus/fork_join.csv")]),
    (10, 100, ["traffic", "--grid", "6"]),
]


def run(ranks, name, *flags):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, str(PROGRAMS / name), *map(str, flags), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, check=False,
                          stdin=subprocess.DEVNULL)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return json.loads(done.stdout)


def outcome(result):
    return result["digest"], result["committed_events"]


class Ranks(unittest.TestCase):
    def test_ranks_and_snapshots_change_no_result(self):
        for middle, end, command in RUNS:
            with self.subTest(command=command), tempfile.TemporaryDirectory() as folder:
                file = f"{folder}/state"
                whole = outcome(run(1, *command, "--end", end, "--sequential"))
                self.assertEqual(outcome(run(2, *command, "--end", end, "--threads", 1)), whole)
                for saving, resuming in [((1, "--threads", 2), (3, "--threads", 1)),
                                         ((2, "--threads", 2), (1, "--sequential"))]:
                    part = run(saving[0], *command, *saving[1:], "--end", middle, "--save", file)
                    self.assertTrue(0 < part["committed_events"] < whole[1])
                    rest = run(resuming[0], *command, *resuming[1:], "--end", end, "--resume", file)
                    self.assertEqual(outcome(rest), whole)


if __name__ == "__main__":
    if not MPIEXEC:
        sys.exit(77)
    unittest.main(argv=sys.argv[:1])
