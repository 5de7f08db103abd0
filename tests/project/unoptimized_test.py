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

# The compiler declares these types' implicit members when `once` uses them.
MIXED_SOURCE = """
#include <functional>
#include <map>
#include <string>
#include <vector>
#include <warpkit/host/unoptimized.hpp>
struct State {
  std::vector<double> values;
  std::map<int, std::string> names;
  std::pair<std::string, std::function<void()>> action;
};
BEGIN
inline void once(State& state) {
  State copy = state;
  state = std::move(copy);
}
END
void model(State& state, void (*use)(State&)) {
  State copy = state;
  use(copy);
  state = std::move(copy);
}
"""


def gcc(text, *options):
    return subprocess.run(["g++", *flags(), *options, "-o", "-", "-x", "c++", "-"], input=text,
                          capture_output=True, encoding="utf-8", check=True).stdout


def instructions(*options):
    """Those of MIXED_SOURCE, without the numbers of labels."""
    assembly = gcc(MIXED_SOURCE, "-O2", "-S", *options)
    return re.findall(r"^\t\w.*", re.sub(r"\.L\w+", ".L", assembly), re.M)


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
                if header == "program.hpp":
                    self.assertEqual(bool(found), gcc("__GNUC__", "-E", "-P").strip() == "12")

    def test_a_model_after_the_macros_compiles_as_without_them(self):
        macros = ("#include <warpkit/host/unoptimized.hpp>\n"
                  "WARPKIT_DETAIL_BEGIN_UNOPTIMIZED\nWARPKIT_DETAIL_END_UNOPTIMIZED\n")
        for level in ("-O2", "-O3", "-Os"):
            with self.subTest(level=level):
                options = (level, "-march=native", "-S")
                self.assertEqual(gcc(macros + MODEL, *options), gcc(MODEL, *options))

    def test_a_model_shares_no_unoptimized_implicit_member_with_such_code(self):
        for standard in ("-std=c++20", "-std=c++23"):
            with self.subTest(standard=standard):
                marked = instructions(standard, "-DBEGIN=WARPKIT_DETAIL_BEGIN_UNOPTIMIZED",
                                      "-DEND=WARPKIT_DETAIL_END_UNOPTIMIZED")
                self.assertTrue(marked == instructions(standard, "-DBEGIN=", "-DEND="))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
