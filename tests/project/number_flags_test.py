"""A number in a flag means what it says, or is refused."""

import json
import subprocess
import sys
import unittest
from pathlib import Path

PROGRAMS = Path(sys.argv[1])
COUNTER = Path(__file__).resolve().parents[2] / "examples/circuit/counter.bench"


def run(name, *flags):
    return subprocess.run([PROGRAMS / name, "--sequential", "--json", *flags], capture_output=True,
                          text=True, timeout=60, check=False)


def phold(*flags):
    return run("phold", *([] if "--lps" in flags else ["--lps", "16"]), *flags)


class Numbers(unittest.TestCase):
    def test_spellings_of_one_number_give_one_result(self):
        for flag, plain, others in [("--seed", "10", ["010", "+10", "0xA", " 10 "]),
                                    ("--seed", "8", ["08"]), ("--lps", "10", ["0010"]),
                                    ("--seed", str(2**64 - 1), ["0xffffffffffffffff"]),
                                    ("--end", "10", ["010", "1e1", "10.0"])]:
            expected = json.loads(phold(flag, plain).stdout)["digest"]
            for other in others:
                with self.subTest(flag=flag, value=other):
                    self.assertEqual(json.loads(phold(flag, other).stdout)["digest"], expected)
        cycles = json.loads(run("circuit", COUNTER, "--random-vectors", "010").stdout)["cycles"]
        self.assertEqual(cycles, 10)

    def test_a_size_is_decimal(self):
        self.assertIn("budget is 10240 bytes", phold("--lps", "9999", "--memory", "010K").stderr)

    def test_a_size_has_binary_units(self):
        for size in ("10240", "10240B", "10k", "10 K", "10KB", "10Ki", "10kib"):
            with self.subTest(size=size):
                self.assertIn("budget is 10240 bytes",
                              phold("--lps", "9999", "--memory", size).stderr)
        self.assertIn("budget is 1048576 bytes", phold("--lps", "99999", "--memory", "1M").stderr)
        self.assertEqual(phold("--memory", "15E").returncode, 0)

    def test_a_fraction_is_rounded_once(self):
        just_over_half_way = "1.000000000000000111022302462515654042363166809082031251"
        self.assertEqual(json.loads(phold("--end", just_over_half_way).stdout)["time"], 1 + 2**-52)

    def test_what_does_not_fit_is_refused_by_name(self):
        for flag, value in [("--seed", str(2**64)), ("--seed", "-1"), ("--seed", ""),
                            ("--seed", "1.5"), ("--seed", "0x"), ("--lps", str(2**32 + 4)),
                            ("--lps", str(4 - 2**64)), ("--state-bytes", ""), ("--remote", ""),
                            ("--remote", "0,5"), ("--remote", "1e-999"), ("--end", "1e999"),
                            ("--memory", str(2**64)), ("--memory", "-1"), ("--memory", "16E"),
                            ("--memory", "1.5G"), ("--memory", "0"), ("--memory", "1X"),
                            ("--memory", "1km"), ("--memory", "1ib"), ("--memory", "1bb"),
                            ("--wall-limit", "-1"), ("--wall-limit", "inf")]:
            with self.subTest(flag=flag, value=value):
                done = phold(flag, value)
                self.assertGreater(done.returncode, 0)
                self.assertIn(flag, done.stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
