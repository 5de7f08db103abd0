"""What host/unoptimized.hpp switches off reaches neither a standard header nor the model."""

import re
import shutil
import subprocess
import sys
import unittest

from compiler import flags

MODEL = """
#include <vector>
double model(const std::vector<double>& values, double weight) {
  double sum = 0;
  for (const double value : values) sum += weight * value;
  return sum;
}
"""


def gcc(text, *options):
    return subprocess.run(["g++", *flags(), *options, "-o", "-", "-x", "c++", "-"], input=text,
                          capture_output=True, encoding="utf-8", check=True).stdout


def files_with_unoptimized_code(text):
    found, file, is_inside = set(), "", False
    for line in gcc(text, "-E").splitlines():
        if marker := re.match(r'# \d+ "(.*)"', line):
            file = marker[1]
        elif line.startswith("#pragma GCC optimize"):
            is_inside = True
        elif line.startswith("#pragma GCC pop_options"):
            is_inside = False
        elif is_inside and line.strip():
            found.add(file)
    assert not is_inside
    return found


@unittest.skipUnless(shutil.which("g++"), "only GCC is told")
class Unoptimized(unittest.TestCase):
    def test_no_standard_header_is_unoptimized(self):
        for header in ("program.hpp", "program/cli11.hpp"):
            with self.subTest(header=header):
                found = files_with_unoptimized_code(f"#include <warpkit/{header}>\n")
                self.assertEqual([file for file in found if "/c++/" in file], [])
                self.assertTrue(found or header != "program.hpp")

    def test_a_model_after_the_macros_compiles_as_without_them(self):
        macros = ("#include <warpkit/host/unoptimized.hpp>\n"
                  "WARPKIT_DETAIL_BEGIN_UNOPTIMIZED\nWARPKIT_DETAIL_END_UNOPTIMIZED\n")
        for level in ("-O2", "-O3", "-Os"):
            with self.subTest(level=level):
                options = (level, "-march=native", "-S")
                self.assertEqual(gcc(macros + MODEL, *options), gcc(MODEL, *options))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
