"""The `goal` program: its answers, and the same on threads, on ranks and from a snapshot."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

GOAL = Path(sys.argv[1]) / "goal"
EXCHANGE = """num_ranks 2
rank 0 {
=think"<: calc 5000
ask: send 101b to 1 tag 7
ask requires =think"<
}
rank 1 { recv 101b from 0 tag 7 }
"""


def run(*flags, launcher=()):
    return subprocess.run([*launcher, GOAL, "--json", *map(str, flags)], capture_output=True,
                          text=True, timeout=120, check=False)


class Program(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.file = self.folder / "s.goal"

    def result(self, *flags, launcher=()):
        done = run(*flags, launcher=launcher)
        self.assertEqual(done.returncode, 0, done.stderr)
        return json.loads(done.stdout)

    def rows(self, name):
        return list(csv.reader((self.folder / name).read_text().splitlines()))[1:]

    def test_the_answers_for_one_message(self):
        self.file.write_text(EXCHANGE)
        result = self.result(self.file, "--breakdown", self.folder / "b.csv", "--critical-path",
                             self.folder / "p.csv", "--timeline", self.folder / "t.json",
                             "--sweep", "4000,3000")
        self.assertEqual((result["finish_times"], result["makespan"]), ([6500, 11100], 11100))
        self.assertEqual((result["sweep_makespans"], result["tolerated_latency"]),
                         ([11600, 12600], 3000))
        self.assertEqual(self.rows("b.csv")[1], ["1", "11100", "0", "0", "2100", "9000"])
        self.assertEqual([(row[1], row[3]) for row in self.rows("p.csv")],
                         [("5000", "computing"), ("6500", "sending"), ("9000", "network"),
                          ("11100", "receiving")])
        self.assertEqual(self.rows("p.csv")[0][5], "'=think\"<' (line 3)")
        events = json.loads((self.folder / "t.json").read_text())["traceEvents"]
        start, finish = (event for event in events if event["ph"] in "sf")
        self.assertEqual((start["pid"], start["ts"], finish["pid"], finish["ts"]), (0, 5, 1, 9))
        self.assertEqual(start["id"], finish["id"])

    def test_a_deadlock_names_who_waits_for_whom(self):
        self.file.write_text(EXCHANGE.replace("from 0 tag 7", "from 0 tag 8"))
        done = run(self.file, "-S", 100)
        self.assertEqual(done.returncode, 1)
        self.assertIn("rank 1 waits in line 7 for rank 0 to send tag 8", done.stderr)
        self.assertIn("rank 0 waits in 'ask' (line 4) for rank 1 to receive tag 7", done.stderr)
        self.assertIn("would overwrite", run(self.file, "--timeline", self.file).stderr)
        self.assertIn("--adaptive needs a --network", run(self.file, "--adaptive").stderr)

    def test_every_layout_gives_one_result(self):
        self.result("--collective", "allreduce", "--ranks", 37, "--rounds", 5, "--bytes", 5000,
                    "--write", self.file)
        for model in [(self.file, "-S", 4096), (self.file, "--network", "torus", "--adaptive")]:
            snapshot = self.folder / "snapshot"
            self.result(*model, "--end", "300us", "--save", snapshot)
            results = [self.result(*model, *flags) for flags in
                       [("--sequential",), ("--threads", 2), ("--resume", snapshot), ("--check",)]]
            if "WARPKIT_MPIEXEC" in os.environ:
                results.append(self.result(*model, "--threads", 1, "--balance",
                                           launcher=(os.environ["WARPKIT_MPIEXEC"], "-n", "3")))
                self.assertGreater(results[-1]["remote_events"], 0)
            self.assertEqual(len({(each["digest"], each["makespan"]) for each in results}), 1)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
