"""After SIGTERM a program's snapshot and outputs go on to the result of an unbroken run."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

COUNTER = Path(__file__).resolve().parents[2] / "examples/circuit/counter.bench"
CIRCUIT = [Path(sys.argv[1]).resolve() / "circuit", COUNTER, "--random-vectors", "1000000000",
           "--wall-limit", "100", "--json"]
# Notes the process id of each rank, in the order of their starts.
NOTING_ID = ["sh", "-c", 'echo $$ >> ids; exec "$@"', "sh"]


class Sigterm(unittest.TestCase):
    def check(self, launcher, layout, victims):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            cut = folder / "cut"
            command = [*launcher, *NOTING_ID, *CIRCUIT, *layout, "--outputs", cut, "--save", "s"]
            with subprocess.Popen(command, cwd=folder, text=True, stdin=subprocess.DEVNULL,
                                  stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
                while program.poll() is None and not (cut.exists() and cut.stat().st_size):
                    time.sleep(0.01)
                for process in (folder / "ids").read_text().split()[victims]:
                    os.kill(int(process), signal.SIGTERM)
                output, errors = program.communicate(timeout=200)
            self.assertEqual(program.returncode, 143, errors)
            self.assertEqual(errors.count("interrupted by SIGTERM"), 1)
            self.assertIn("--resume s", errors)
            stopped = json.loads(output.splitlines()[0])
            self.assertEqual(stopped["stop_reason"], "interrupted")
            self.assertEqual(cut.read_text().count("\n"), stopped["cycles"])

            rest = [*CIRCUIT, "--sequential", "--end", str(stopped["time"] + 100), "--outputs"]
            resumed, whole = (json.loads(subprocess.check_output([*rest, *flags], cwd=folder))
                              for flags in [[cut, "--resume", "s"], ["whole"]])
            self.assertEqual(resumed["digest"], whole["digest"])
            self.assertEqual(cut.read_bytes(), (folder / "whole").read_bytes())

    def test_in_one_process(self):
        for layout in [["--sequential"], ["--threads", "2"]]:
            with self.subTest(layout=layout):
                self.check([], layout, slice(None))

    @unittest.skipUnless("WARPKIT_MPIEXEC" in os.environ, "needs MPI")
    def test_on_either_rank_or_both(self):
        for victims in [slice(0, 1), slice(1, 2), slice(None)]:
            with self.subTest(victims=victims):
                self.check([os.environ["WARPKIT_MPIEXEC"], "-n", "2"], ["--threads", "1"], victims)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
