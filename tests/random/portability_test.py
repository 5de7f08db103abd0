"""The distributions and statistics give the same bits whatever compiles them."""

import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
COMPILERS = [name for name in ("g++", "clang++") if shutil.which(name)]
FUSED = ["-O3", "-march=native", "-ffp-contract=fast"]


def probe(compiler: str, flags: list[str]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([compiler, "-std=c++20", *flags, f"-I{HERE.parents[1] / 'include'}",
                        str(HERE / "portability_probe.cpp"), "-o", f"{folder}/probe"], check=True)
        return subprocess.check_output([f"{folder}/probe"], text=True)


class Portability(unittest.TestCase):
    def test_fusing_and_the_compiler_change_no_bit(self) -> None:
        plain = probe(os.environ.get("WARPKIT_CXX", "c++"), ["-O0", "-ffp-contract=off"])
        self.assertIn("exponential", plain)
        for compiler in COMPILERS:
            with self.subTest(compiler=compiler):
                self.assertEqual(probe(compiler, FUSED), plain)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
