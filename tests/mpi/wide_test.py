"""On many ranks, no collective grows faster than their logarithm, and the results stay the same."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "bench"))
from mpi_calls import count  # noqa: E402

PROGRAMS = Path(sys.argv[1])
MPIEXEC = os.environ.get("WARPKIT_MPIEXEC", "")
DRAGONFLY = ["dragonfly", "--routers-per-group", "4", "--global-links", "1", "--terminals", "2"]


def digest_alone(name, *flags):
    command = [PROGRAMS / name, *flags, "--sequential", "--json"]
    return json.loads(subprocess.check_output(command))["digest"]


class Wide(unittest.TestCase):
    def test_collectives_grow_with_the_logarithm(self):
        model = ["phold", "--lps", "256", "--end", "3"]
        few, many = (count(PROGRAMS, MPIEXEC, ranks, model) for ranks in (4, 16))
        self.assertEqual(many["digest"], digest_alone(*model))
        self.assertEqual(many["all_gather_calls"], 0)
        self.assertGreater(few["collective_bytes"], 0)
        self.assertLessEqual(many["collective_bytes"], 2 * few["collective_bytes"])
        self.assertTrue(0 < many["gvt_bytes"] / many["reductions"]
                        <= 2 * few["gvt_bytes"] / few["reductions"])

    def test_two_lp_types_and_a_snapshot_in_parts(self):
        with tempfile.TemporaryDirectory() as folder:
            model = [*DRAGONFLY, "--no-links", "--end"]
            saving = ["--save", f"{folder}/state", "--save-in-parts"]
            first = count(PROGRAMS, MPIEXEC, 9, [*model, "4e5", *saving])
            second = count(PROGRAMS, MPIEXEC, 9, [*model, "7e5", *saving, "--resume", saving[1]])
            self.assertEqual(first["all_gather_calls"] + second["all_gather_calls"], 0)
            self.assertEqual(len(list(Path(folder).glob("state.parts-*/*"))), 9)
            whole = digest_alone(*model, "1e6")
            self.assertEqual(digest_alone(*model, "1e6", "--resume", saving[1]), whole)
            third = count(PROGRAMS, MPIEXEC, 2, [*model, "1e6", "--resume", saving[1]])
            self.assertEqual(third["digest"], whole)


if __name__ == "__main__":
    if not MPIEXEC:
        sys.exit(77)
    unittest.main(argv=sys.argv[:1])
