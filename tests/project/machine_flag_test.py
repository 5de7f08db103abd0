"""`--machine` sets the simulated transport's costs, and names what it cannot read."""

import json
import subprocess
import sys
import unittest
from pathlib import Path


def phold(*flags):
    command = [Path(sys.argv[1]) / "phold", "--lps", "8", "--end", "3", "--json", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=60)


def predicted(workers, machine):
    return json.loads(phold("--simulate", str(workers), "--machine", machine).stdout)


class MachineFlag(unittest.TestCase):
    def test_a_number_overrides_the_machine_before_it(self):
        run = predicted(1, "tungsten,event=1")
        self.assertAlmostEqual(run["wall_seconds"], run["committed_events"], delta=0.1)

    def test_every_cost_takes_time(self):
        def seconds(machine):
            flags = ["--remote", "1", "--lookahead", "0", "--simulate", "4", "--machine", machine]
            return json.loads(phold(*flags).stdout)["wall_seconds"]

        plain = seconds("threads=2")
        for name in ("event undo step message byte latency reduction queue turn log copy pack "
                     "handoff poll tally barrier").split():
            with self.subTest(name=name):
                size = 1e-6 if name in ("byte", "copy", "pack") else 1e-3
                self.assertGreater(seconds(f"threads=2,{name}={size}"), 2 * plain)

    def test_a_mistake_is_named(self):
        for machine, cause in [("cray", "'cray' is not"), ("event=fast", "not 'fast'"),
                               ("event=-1", "not '-1'"), ("event", "event needs a number"),
                               ("threads=1.5", "whole number"), ("threads=3", "whole processes")]:
            done = phold("--simulate", "4", "--machine", machine)
            self.assertNotEqual(done.returncode, 0)
            self.assertIn(cause, done.stderr)
        self.assertIn("--simulate", phold("--machine", "workstation").stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
