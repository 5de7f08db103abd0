"""The `compare` program, as a user runs it. The argument is the folder of the programs."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

PROGRAMS = Path(sys.argv[1])
MODELS = {
    "phold": "--lps 256 --events-per-lp 2 --end 10",
    "traffic": "--grid 8 --cars 4 --end 10",
    "dragonfly": "--routers-per-group 2 --global-links 1 --terminals 2 --end 1e6",
}
POLICIES = {"checkpoint": 4, "gvt": 7, "sync": 13, "hold": 4, "cancellation": 2}
PHOLD = f"compare phold {MODELS['phold']}"


def run(command: str, *launcher: str) -> "subprocess.CompletedProcess[str]":
    program, *arguments = command.split()
    return subprocess.run([*launcher, PROGRAMS / program, *arguments], capture_output=True,
                          encoding="utf-8", timeout=300, check=False)


class Compare(unittest.TestCase):
    def lines(self, command: str, *launcher: str) -> list[dict[str, Any]]:
        done = run(f"{command} --json", *launcher)
        self.assertEqual(done.returncode, 0, done.stderr)
        return [json.loads(line) for line in done.stdout.splitlines()]

    def test_every_policy_gives_the_digest_of_the_models_own_program(self) -> None:
        for model, flags in MODELS.items():
            [expected] = self.lines(f"{model} {flags} --sequential")
            for axis, count in POLICIES.items():
                with self.subTest(model=model, axis=axis):
                    runs = self.lines(f"compare {model} {flags} --vary {axis} --simulate 4")
                    self.assertEqual(len({each["policy"] for each in runs}), count)
                    for each in runs:
                        self.assertEqual(each["digest"], expected["digest"])
                        if each["policy"] == "cancellation::Aggressive":  # the default goes unnamed
                            self.assertNotIn("cancellation::", each["policies"])
                        else:
                            self.assertIn(each["policy"], each["policies"])

    def test_numbers_reach_the_policies(self) -> None:
        for choice, low, high, key in [
            ("sync --only Window --window", "0.05", "2", "gvt_rounds"),
            ("sync --only sync::Bsp --event-limit", "2", "50", "gvt_rounds"),
            ("hold --only Fixed --hold-cutoff", "0.1", "100", "held_events"),
            ("gvt --only Bucketed --bucket-width", "0.05", "2", "gvt_rounds"),
            ("hold --only None --batch-events", "1", "50", "messages"),
        ]:
            with self.subTest(choice):
                [[small], [large]] = (self.lines(f"{PHOLD} --simulate 4 --vary {choice} {value}")
                                      for value in (low, high))
                self.assertGreater(small[key], large[key])

    def test_the_table_and_the_report_have_every_run(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            done = run(f"{PHOLD} --vary checkpoint --state-bytes 99 --threads 2 "
                       f"--report {folder}/r.html")
            page = Path(folder, "r.html").read_text("utf-8")
        for policy in ("checkpoint::Full", "checkpoint::Periodic", "checkpoint::Reverse"):
            self.assertIn(policy, done.stdout)
            self.assertIn(policy, page)

    def test_conservative_is_left_out_without_a_lookahead(self) -> None:
        done = run(f"{PHOLD} --vary sync --simulate 2 --lookahead 0")
        self.assertEqual(done.returncode, 0)
        self.assertIn("sync::Conservative is left out", done.stderr)

    def test_a_wrong_command_names_its_fault_and_runs_nothing(self) -> None:
        for command, fault in [
            ("compare", "MODEL"), ("compare chess --vary gvt", "chess"), (PHOLD, "--vary"),
            (f"{PHOLD} --vary colour", "colour"), (f"{PHOLD} --vary gvt --only Bsp", "Bsp"),
            (f"{PHOLD} --vary sync --window nan", "--window"),
            (f"{PHOLD} --vary gvt --sequential", "--sequential"),
            (f"{PHOLD} --vary gvt --report {PROGRAMS}/absent/r.html", "--report"),
        ]:
            with self.subTest(command):
                done = run(command)
                self.assertNotEqual(done.returncode, 0)
                self.assertIn(fault, done.stderr)
                self.assertEqual(done.stdout, "")

    @unittest.skipUnless("WARPKIT_MPIEXEC" in os.environ, "needs MPI")
    def test_one_rank_speaks_under_mpi(self) -> None:
        runs = self.lines(f"{PHOLD} --vary sync --threads 1",
                          os.environ["WARPKIT_MPIEXEC"], "-n", "2")
        self.assertEqual([each["workers"] for each in runs], [1] + [2] * 12)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
